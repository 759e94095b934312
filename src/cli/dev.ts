import { posix } from 'node:path';
import { loadLibrary } from '../support/packages.js';
import { type CommandContext, openProject } from './context.js';
import { FOREIGN_FOLDERS, templateFoldersIn } from './template-folders.js';
import { type WatchFlags, watchUntilStopped } from './watch.js';

/** `watch` with readable outputs, source maps and live reload. */
export async function dev(context: CommandContext, names: string[], flags: WatchFlags): Promise<number> {
  const project = openProject(context, { development: true, debug: flags.debug, manifest: flags.manifest });
  const given = Array.isArray(flags.reload) ? flags.reload : [];
  const reload = [...templateGlobsIn(project.root), ...given];
  return watchUntilStopped(context, project, names, { ...flags, reload, development: true });
}

/** The files in the usual template folders, and PHP files wherever they are. */
function templateGlobsIn(root: string): string[] {
  const fastGlob = loadLibrary<typeof import('fast-glob')>('fast-glob');
  const options = { cwd: root, ignore: FOREIGN_FOLDERS, deep: 5, suppressErrors: true, followSymbolicLinks: false };
  const withPhp = fastGlob.sync('**/*.php', options).map((name) => posix.dirname(name));
  const escaped = (folders: string[]): string[] => [...new Set(folders)].map(fastGlob.posix.escapePath);
  return [
    // A server restarts when its Python changes, and a reload would find it down.
    ...escaped(['templates', 'views', ...templateFoldersIn(root)]).map((folder) => `${folder}/**/!(*.py|*.pyc)`),
    ...escaped(withPhp).map((folder) => (folder === '.' ? '*.php' : `${folder}/*.php`)),
  ];
}
