// Which files git ignores. Git itself is asked, since only it knows the tracked files and each user's own rules.

import { spawnSync } from 'node:child_process';
import { join, resolve } from 'node:path';
import type { Recorder } from '../cache/recorder.js';
import { decode } from '../hunks/decode.js';
import { loadLibrary } from '../support/packages.js';

/** The rules in force in a folder. Names are from the top of the site, and a folder's ends in a slash. */
export interface IgnoreRules {
  ignores(name: string): boolean;
  /** Whether git gave the answers, which then cover the `.gitignore` files further down. */
  isFromGit: boolean;
}

/** `prefix` is the folder's name from the top of the site, and `outer` is absent at the top. */
export function ignoreRulesIn(
  folder: string,
  prefix: string,
  entries: ReadonlySet<string>,
  outer: IgnoreRules | undefined,
  recorder: Recorder,
): IgnoreRules {
  const file = entries.has('.gitignore') ? join(folder, '.gitignore') : undefined;
  if (file) recorder.notePath('file', file);
  // Git does not look into a submodule, or into another repository, so it is asked again there.
  const isTop = !outer || entries.has('.git');
  const ignored = isTop ? askGit(folder, recorder) : undefined;
  if (ignored) return { ignores: (name) => ignored.has(name.slice(prefix.length).replace(/\/$/, '')), isFromGit: true };
  const isCoveredByGit = !isTop && outer.isFromGit;
  if (outer && (!file || isCoveredByGit)) return outer;
  const hasFile = file !== undefined && recorder.isFile(file);
  return rulesOfText(
    hasFile ? decode(file, recorder.read(file).bytes, { fallback: 'windows-1252' }) : '',
    prefix,
    outer,
  );
}

/** An exported tree, or a container with no git, still has its .gitignore files. */
function rulesOfText(text: string, prefix: string, outer: IgnoreRules | undefined): IgnoreRules {
  const ignore = loadLibrary<typeof import('ignore')>('ignore');
  const rules = ignore({ ignorecase: false, allowRelativePaths: true }).add(text);
  return {
    ignores(name) {
      const { ignored: isIgnored, unignored } = rules.test(name.slice(prefix.length));
      return isIgnored || (!unignored && outer?.ignores(name) === true);
    },
    isFromGit: false,
  };
}

/** The ignored files and folders below a folder. Nothing, if git has no answer or ignores the folder as a whole. */
function askGit(folder: string, recorder: Recorder): Set<string> | undefined {
  const places = git(folder, 'rev-parse', '--show-prefix', '--git-path', 'index', '--git-path', 'info/exclude');
  if (places === undefined) return undefined;
  const [prefix = '', index = '', exclude = ''] = places.split(/\r?\n/);
  const above = prefix.split('/').map((_, count) => `${'../'.repeat(count)}.gitignore`);
  for (const name of [index, exclude, ...above]) recorder.notePath('file', resolve(folder, name));
  if (prefix !== '' && git(folder, 'check-ignore', '--quiet', '.') !== undefined) return undefined;

  // Before git 2.32, `ls-files` passes over the ignored files in a folder that is not tracked yet.
  const status = git(folder, 'status', '--porcelain', '-z', '--ignored=matching', '-uall', '--ignore-submodules', '.');
  const ignored = status?.split('\0').filter((line) => line.startsWith('!! '));
  return ignored && new Set(ignored.map((line) => line.slice('!! '.length + prefix.length).replace(/\/$/, '')));
}

function git(cwd: string, ...args: string[]): string | undefined {
  // In a hook, these name the repository that runs the hook, which need not be this folder's.
  const { GIT_DIR: _, GIT_WORK_TREE: _tree, GIT_INDEX_FILE: _index, ...env } = process.env;
  const options = { cwd, env, encoding: 'utf8', maxBuffer: 1e9, windowsHide: true } as const;
  const { status, stdout } = spawnSync('git', ['--no-optional-locks', ...args], options);
  return status === 0 ? stdout : undefined;
}
