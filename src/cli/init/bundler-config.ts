// Reads what is plain to see in a config of Vite or webpack. It is never run, since it may need what is not installed.

import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join, posix } from 'node:path';
import { type ConfigScript, readConfigScript, type Value } from '../../languages/js/config-script.js';
import { isPresent } from '../../support/collections.js';

export interface BundlerConfig {
  tool: 'Vite' | 'webpack';
  /** This and every other path is from the project's folder. */
  file: string;
  /** An entry has no name if the config gives it none. */
  entries: { name?: string; path: string }[];
  alias: Record<string, string>;
  inject: Record<string, string | string[]>;
  /** The definitions whose values are written out, and the names of the others. */
  define: Record<string, string>;
  computedDefines: string[];
  /** Where it writes, and the URL of that. */
  output?: { directory: string; url: string };
  /** Every key that it sets, at any depth, and every string that it holds. */
  keys: ReadonlySet<string>;
  strings: ReadonlySet<string>;
  /** What it imports and calls. `local` is the name that it gives to that. */
  plugins: { name: string; local: string; isNamed: boolean; hasOptions: boolean }[];
}

const CONFIG_NAME = /^(vite|webpack)(\.[\w-]+)*\.[cm]?[jt]s$/;
const FOLDERS = ['.', 'frontend', 'assets', 'webpack', 'config', 'client'];
/** What each tool calls the same thing. */
const KEYS = {
  Vite: { entries: 'input', base: 'root', outputFolder: 'outDir', outputUrl: 'base' },
  webpack: { entries: 'entry', base: 'context', outputFolder: 'path', outputUrl: 'publicPath' },
};
const ENDINGS = ['', '.js', '.ts', '.jsx', '.tsx', '/index.js', '/index.ts', '/index.jsx', '/index.tsx'];

/** Of several files, as webpack's users often have, the first that names entries. */
export function findBundlerConfig(root: string): BundlerConfig | undefined {
  const files = FOLDERS.flatMap((folder) => {
    const isConfig = (name: string): boolean =>
      CONFIG_NAME.test(name) || (folder === 'webpack' && name.endsWith('.js'));
    return namesIn(join(root, folder))
      .filter(isConfig)
      .map((name) => posix.join(folder, name));
  });
  const configs = files.map((file) => new ConfigReader(root, file).read());
  return configs.find(({ entries }) => entries.length > 0) ?? configs[0];
}

function namesIn(folder: string): string[] {
  try {
    return readdirSync(folder).sort();
  } catch {
    return [];
  }
}

class ConfigReader {
  readonly #script: ConfigScript;
  readonly #tool: BundlerConfig['tool'];
  readonly #folder: string;

  constructor(
    private readonly root: string,
    private readonly file: string,
  ) {
    this.#script = readConfigScript(readFileSync(join(root, file), 'utf8'));
    this.#tool = posix.basename(file).startsWith('vite') ? 'Vite' : 'webpack';
    this.#folder = posix.dirname(file);
  }

  read(): BundlerConfig {
    const { fields, strings, calls } = this.#script;
    const plugins: BundlerConfig['plugins'] = [];
    for (const { callee, argument, from } of calls) {
      if (from) plugins.push({ ...from, local: callee, hasOptions: argument !== undefined });
    }
    const provided = this.#argumentsOf(/ProvidePlugin$/).map(({ literal }) => literal);
    return {
      tool: this.#tool,
      file: this.file,
      entries: this.#entries(),
      alias: this.#aliases(),
      inject: Object.assign({}, ...provided),
      ...this.#defines(),
      output: this.#output(),
      keys: new Set(fields.keys()),
      strings,
      plugins,
    };
  }

  #field(key: string): Value | undefined {
    return this.#script.fields.get(key)?.[0];
  }

  #argumentsOf(callee: RegExp): Value[] {
    const calls = this.#script.calls.filter((call) => callee.test(call.callee));
    return calls.map(({ argument }) => argument).filter(isPresent);
  }

  #defines(): Pick<BundlerConfig, 'define' | 'computedDefines'> {
    const define: Record<string, string> = {};
    const computedDefines: string[] = [];
    const objects = [...(this.#script.fields.get('define') ?? []), ...this.#argumentsOf(/DefinePlugin$/)];
    for (const [name, { literal, stringified }] of objects.flatMap(({ fields }) => fields)) {
      if (name === 'process.env.NODE_ENV') continue;
      if (stringified !== undefined) define[name] = JSON.stringify(stringified);
      else if (typeof literal === 'string') define[name] = literal;
      else if (literal !== undefined) define[name] = JSON.stringify(literal);
      else computedDefines.push(name);
    }
    return { define, computedDefines };
  }

  #output(): BundlerConfig['output'] {
    const folder = this.#field(KEYS[this.#tool].outputFolder)?.text;
    const url = this.#field(KEYS[this.#tool].outputUrl)?.text;
    return folder && url?.startsWith('/') ? { directory: posix.join(this.#folder, folder, '.'), url } : undefined;
  }

  #aliases(): BundlerConfig['alias'] {
    const alias: BundlerConfig['alias'] = {};
    for (const [name, { text, literal }] of this.#field('alias')?.fields ?? []) {
      if (text === undefined || name.endsWith('$')) continue;
      const isPackage = literal !== undefined && !/^[./]/.test(text);
      alias[name] = isPackage ? text : `./${posix.join(this.#folder, text)}`;
    }
    return alias;
  }

  #entries(): BundlerConfig['entries'] {
    // Laravel's plugin takes its entries with no key too.
    const ofLaravel = this.#argumentsOf(/^laravel$/).find(({ isObjectLiteral }) => !isObjectLiteral);
    const given = ofLaravel ?? this.#field(KEYS[this.#tool].entries);
    if (!given) return [];
    // This is webpack's own name for an only entry.
    const onlyName = this.#tool === 'webpack' ? 'main' : undefined;
    const named = given.fields.length > 0 ? given.fields : [[onlyName, given] as const];
    const entries: BundlerConfig['entries'] = [];
    for (const [name, value] of named) {
      const files = new Map(value.fields).get('import') ?? value;
      for (const { text } of files.items) {
        const path = text === undefined ? undefined : this.#fileOf(text);
        if (path) entries.push({ name, path });
      }
    }
    return entries;
  }

  #fileOf(written: string): string | undefined {
    const base = this.#field(KEYS[this.#tool].base)?.text ?? '.';
    const stems = [this.#folder, posix.join(this.#folder, base), '.'].map((folder) => posix.join(folder, written));
    const paths = stems.flatMap((stem) => ENDINGS.map((ending) => stem + ending));
    return paths.find((path) => /\.([cm]?[jt]sx?|css|s[ac]ss|less)$/.test(path) && existsSync(join(this.root, path)));
  }
}
