// Reads what is plain to see in a config of Vite or webpack. It is never run, since it may need what is not installed.

import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join, posix } from 'node:path';
import { dottedNameOf, literalOf, type Node, walk } from '../../languages/js/nodes.js';
import { parseModule } from '../../languages/js/parsers.js';
import { append } from '../../support/collections.js';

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
  readonly #constants = new Map<string, Node>();
  readonly #fields = new Map<string, Node[]>();
  readonly #folder: string;

  constructor(
    private readonly root: string,
    private readonly file: string,
  ) {
    this.#folder = posix.dirname(file);
  }

  read(): BundlerConfig {
    const { root, file } = this;
    const tool = posix.basename(file).startsWith('vite') ? 'Vite' : 'webpack';
    const plugins: BundlerConfig['plugins'] = [];
    const inject = {};
    const strings = new Set<string>();
    const imports = new Map<string, { name: string; isNamed: boolean }>();
    walk(parseModule(readFileSync(join(root, file), 'utf8'), 'ts'), (node) => {
      if (node.type === 'VariableDeclarator' && node.id.type === 'Identifier' && node.init)
        this.#constants.set(node.id.name, node.init);
      if (node.type === 'VariableDeclarator') for (const [local, from] of requiredBy(node)) imports.set(local, from);
      if (node.type === 'Literal' && typeof node.value === 'string') strings.add(node.value);
      if (node.type === 'Property') append(this.#fields, keyOf(node), node.value);
      if (node.type === 'ImportDeclaration')
        for (const { local, type } of node.specifiers)
          imports.set(local.name, { name: node.source.value, isNamed: type === 'ImportSpecifier' });
      if (node.type !== 'CallExpression' && node.type !== 'NewExpression') return;
      const local = dottedNameOf(node.callee) ?? '';
      const imported = imports.get(local);
      if (imported) plugins.push({ ...imported, local, hasOptions: node.arguments.length > 0 });
      if (local.endsWith('ProvidePlugin')) Object.assign(inject, literalOf(node.arguments[0]));
      if (local.endsWith('DefinePlugin')) append(this.#fields, 'define', node.arguments[0] as Node);
      // Laravel's plugin takes its entries with no key too.
      if (local === 'laravel' && node.arguments[0]?.type !== 'ObjectExpression')
        append(this.#fields, 'input', node.arguments[0] as Node);
    });
    const found = {
      entries: this.#entries(tool),
      alias: this.#aliases(),
      output: this.#output(tool),
      ...this.#defines(),
    };
    return { tool, file, plugins, inject, strings, keys: new Set(this.#fields.keys()), ...found };
  }

  #defines(): Pick<BundlerConfig, 'define' | 'computedDefines'> {
    const define: Record<string, string> = {};
    const computedDefines: string[] = [];
    for (const [name, value] of (this.#fields.get('define') ?? []).flatMap((each) => this.#pairsOf(each))) {
      if (name === 'process.env.NODE_ENV') continue;
      const isQuoted = value.type === 'CallExpression' && dottedNameOf(value.callee) === 'JSON.stringify';
      const literal = literalOf(isQuoted ? value.arguments[0] : value);
      if (literal === undefined) computedDefines.push(name);
      else define[name] = typeof literal === 'string' && !isQuoted ? literal : JSON.stringify(literal);
    }
    return { define, computedDefines };
  }

  #output(tool: BundlerConfig['tool']): BundlerConfig['output'] {
    const [folder, url] = (tool === 'Vite' ? ['outDir', 'base'] : ['path', 'publicPath']).map((key) =>
      this.#textOf(this.#fields.get(key)?.[0]),
    );
    return folder && url?.startsWith('/') ? { directory: posix.join(this.#folder, folder, '.'), url } : undefined;
  }

  #aliases(): BundlerConfig['alias'] {
    const alias: BundlerConfig['alias'] = {};
    for (const [name, value] of this.#pairsOf(this.#fields.get('alias')?.[0])) {
      const target = this.#textOf(value);
      if (target === undefined || name.endsWith('$')) continue;
      const isPath = value.type !== 'Literal' || /^[./]/.test(target);
      alias[name] = isPath ? `./${posix.join(this.#folder, target)}` : target;
    }
    return alias;
  }

  #entries(tool: BundlerConfig['tool']): BundlerConfig['entries'] {
    const [given] = this.#fields.get(tool === 'Vite' ? 'input' : 'entry') ?? [];
    const base = this.#textOf(this.#fields.get(tool === 'Vite' ? 'root' : 'context')?.[0]) ?? '.';
    const named = this.#pairsOf(given);
    const entries: BundlerConfig['entries'] = [];
    for (const [name, value] of named.length > 0 ? named : [[undefined, given] as const]) {
      const inner = this.#pairsOf(value).find(([key]) => key === 'import')?.[1] ?? this.#valueOf(value);
      for (const item of inner?.type === 'ArrayExpression' ? inner.elements : [inner]) {
        const path = this.#fileOf(this.#textOf(item ?? undefined), base);
        // webpack's own name for an only entry.
        if (path) entries.push({ name: name ?? (tool === 'webpack' ? 'main' : undefined), path });
      }
    }
    return entries;
  }

  #fileOf(written: string | undefined, base: string): string | undefined {
    if (written === undefined) return undefined;
    const stems = [this.#folder, posix.join(this.#folder, base), '.'].map((folder) => posix.join(folder, written));
    const paths = stems.flatMap((stem) => ENDINGS.map((ending) => stem + ending));
    return paths.find((path) => /\.([cm]?[jt]sx?|css|s[ac]ss|less)$/.test(path) && existsSync(join(this.root, path)));
  }

  #valueOf(node: Node | undefined): Node | undefined {
    return node?.type === 'Identifier' ? this.#constants.get(node.name) : node;
  }

  #pairsOf(node: Node | undefined): [string, Node][] {
    const object = this.#valueOf(node);
    const properties = object?.type === 'ObjectExpression' ? object.properties : [];
    return properties.flatMap((each) => (each.type === 'Property' ? [[keyOf(each), each.value]] : []));
  }

  /** A string, or a path from the config's folder as `resolve`, `join` or `new URL` would give it. */
  #textOf(node: Node | undefined, depth = 0): string | undefined {
    const name = dottedNameOf(node);
    if (name === '__dirname' || name === 'import.meta.dirname' || name === 'import.meta.url') return '.';
    const value = this.#valueOf(node);
    if (value?.type !== 'CallExpression' && value?.type !== 'NewExpression') {
      const literal = literalOf(value);
      return typeof literal === 'string' ? literal : undefined;
    }
    const isPath = /(^|\.)(resolve|join|fileURLToPath|URL|cwd)$/.test(dottedNameOf(value.callee) ?? '');
    const parts = depth < 5 && isPath ? value.arguments.map((each) => this.#textOf(each, depth + 1)) : [undefined];
    return parts.every((part) => part !== undefined) ? posix.join('.', ...parts) : undefined;
  }
}

/** The names that `const a = require('a')` or `const { A } = require('a')` declares. */
function requiredBy({
  id,
  init,
}: Node & { type: 'VariableDeclarator' }): [string, { name: string; isNamed: boolean }][] {
  const name =
    init?.type === 'CallExpression' && dottedNameOf(init.callee) === 'require' && literalOf(init.arguments[0]);
  if (typeof name !== 'string') return [];
  if (id.type === 'Identifier') return [[id.name, { name, isNamed: false }]];
  const properties = id.type === 'ObjectPattern' ? id.properties : [];
  return properties.flatMap((each) => (each.type === 'Property' ? [[keyOf(each), { name, isNamed: true }]] : []));
}

const keyOf = ({ key }: { key: Node }): string => dottedNameOf(key) ?? String(literalOf(key));
