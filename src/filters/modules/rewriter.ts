// Rewrites what Vite's users write into plain imports and published URLs, and reports what cannot work.

import { dirname, isAbsolute, resolve } from 'node:path';
import type { TransformPluginContext } from 'rolldown';
import type { ESTree } from 'rolldown/utils';
import { isRecord } from '../../config/checking/shapes.js';
import type { Edit } from '../../hunks/hunk.js';
import { dottedNameOf, literalOf, type Node, parseModule, textPartsOf, walk } from '../../languages/js/syntax.js';
import { mayPublish } from '../../pipeline/boundary.js';
import { AssetError, type Location, locateOffset } from '../../support/errors.js';
import { decodePath, isVendored } from '../../support/paths.js';
import { isRelative, splitUrl } from '../../support/urls.js';
import { type ModuleBuild, nameOfId, pathOf } from './build.js';
import { GLOB_OPTIONS, type GlobOptions, matchComputed, matchGlobs, specifierOf, startOf } from './globs.js';
import { locateInSource } from './messages.js';
import { languageOf } from './transpile.js';
import { markOfUrl } from './urls.js';

export const SCRIPT_FILE = /\.[cm]?[jt]sx?$/;
const IMPORTABLE = /\.([cm]?[jt]sx?|json|vue|svelte|css|s[ac]ss|less)$/;
const QUERY_OF_TYPE: Readonly<Record<string, string>> = { css: '?sheet', text: '?raw', bytes: '?bytes' };

const SERVICE_WORKER = {
  message: 'this service worker is published in linked/ under a versioned name, where it controls no page',
  cure: "Give it a bundle of its own, with filters: 'modules' and output: 'sw.js'. Serve that from the site's root, and register it by its URL.",
};

export class Rewriter {
  readonly #edits: Edit[] = [];
  readonly #path: string;
  readonly #name: string;

  constructor(
    private readonly code: string,
    private readonly id: string,
    private readonly build: ModuleBuild,
    private readonly rolldown: TransformPluginContext,
  ) {
    this.#path = pathOf(id, build);
    this.#name = nameOfId(id, build);
  }

  async edits(): Promise<Edit[]> {
    const urls: [ESTree.NewExpression, Node | undefined][] = [];
    const parents = new Map<Node, Node | undefined>();
    for (const statement of parseModule(this.code, languageOf(this.id)).body) {
      walk(statement, (node, parent) => {
        if (node.type === 'CallExpression') this.#call(node, statement);
        else if (node.type === 'ImportExpression') this.#dynamicImport(node);
        else if (node.type === 'MemberExpression') this.#variable(node, parent);
        else if ('attributes' in node && 'source' in node && node.source)
          this.#staticImport(node as ESTree.ImportDeclaration);
        else if (node.type === 'NewExpression' && dottedNameOf(node.callee) === 'URL') urls.push([node, parent]);
        if (node.type === 'MemberExpression' || node.type === 'CallExpression') parents.set(node, parent);
      });
    }
    for (const [node, parent] of urls) {
      // `new Worker(new URL(…).href)` is a worker too.
      let user = parent;
      while (user?.type === 'MemberExpression' || (user?.type === 'CallExpression' && user.arguments.length === 0))
        user = parents.get(user);
      if (dottedNameOf(node.arguments[1]) !== 'import.meta.url') continue;
      if (isRegistration(user)) this.#warn(node, SERVICE_WORKER.message, SERVICE_WORKER.cure);
      await this.#url(node, workerKindOf(user));
    }
    return this.#edits;
  }

  /** It keeps the line breaks, so that messages about later lines name the right ones. */
  #replace({ start, end }: { start: number; end: number }, text: string): void {
    this.#edits.push({ start, end, text: text + '\n'.repeat(this.code.slice(start, end).split('\n').length - 1) });
  }

  #wrap(node: Node, before: string, after: string): void {
    this.#edits.push(
      { start: node.start, end: node.start, text: before },
      { start: node.end, end: node.end, text: after },
    );
  }

  #warn(node: Node, message: string, cure: string): void {
    this.build.context.warn(message, this.#locate(node), cure);
  }

  #refuse(node: Node, message: string, cure: string): never {
    throw new AssetError({ message, cure, location: this.#locate(node) });
  }

  #locate({ start }: Node): Location {
    const location = locateOffset(this.#name, this.code, start);
    if (!this.build.maps.has(this.id)) return location;
    return locateInSource(this.id, location.line ?? 1, (location.column ?? 1) - 1, this.build);
  }

  #variable(node: ESTree.MemberExpression, parent: Node | undefined): void {
    const name = dottedNameOf(node) ?? '';
    const owner = /^(import\.meta\.env|process\.env)\.\w+$/.exec(name)?.[1];
    const { define, options } = this.build;
    if (!owner || node.optional || name in define || owner in (options.define ?? {}) || isVendored(this.#name)) return;
    if (
      owner === 'process.env' &&
      (/\btypeof process\b|\bprocess\s*=/.test(this.code) || parent?.type === 'AssignmentExpression')
    )
      return;
    this.#warn(
      node,
      `${name} is undefined`,
      `Give it a value in the filter: define: { '${name}': JSON.stringify(value) }.`,
    );
  }

  #call(node: ESTree.CallExpression, statement: Node): void {
    const callee = dottedNameOf(node.callee);
    const [argument] = node.arguments;
    if (callee === 'import.meta.glob') this.#glob(node, statement);
    else if (callee === 'require' && argument) this.#computedImport(node, argument, 'require');
    else if (callee === 'import.meta.globEager' || (callee === 'require.context' && !isVendored(this.#name)))
      this.#refuse(
        node,
        `${callee} is not supported`,
        "Write import.meta.glob('./folder/*.js', { eager: true }), which gives the modules by their paths.",
      );
  }

  #glob(node: ESTree.CallExpression, statement: Node): void {
    const patterns = [literalOf(node.arguments[0])].flat();
    const given = node.arguments[1] ? literalOf(node.arguments[1]) : {};
    if (!patterns.every((each) => typeof each === 'string') || !isRecord(given))
      this.#refuse(
        node,
        'the arguments of import.meta.glob are computed',
        'Write the patterns and the options as literals.',
      );
    const unknown = Object.keys(given).find((key) => !GLOB_OPTIONS.includes(key));
    if (unknown)
      this.#refuse(
        node,
        `import.meta.glob has no option "${unknown}" here`,
        `Choose from: ${GLOB_OPTIONS.join(', ')}.`,
      );
    const options: GlobOptions = given;
    const files = matchGlobs(patterns, options, this.#path, this.build);
    if (!files)
      this.#refuse(node, 'a pattern of import.meta.glob leads nowhere', 'Start it with ./, ../, / or an alias.');

    const { query = options.as ?? '', import: exported = options.as && 'default' } = options;
    const suffix = (
      typeof query === 'string'
        ? query
        : Object.entries(query)
            .map((pair) => pair.join('=').replace(/=(true)?$/, ''))
            .join('&')
    ).replace(/^\??(?=.)/, '?');
    const member = exported && exported !== '*' ? JSON.stringify(exported) : undefined;
    const imports: string[] = [];
    const fields = Array.from(files, ([key, path], index) => {
      const specifier = JSON.stringify(specifierOf(dirname(this.#path), path) + suffix);
      const local = `__glob_${node.start}_${index}`;
      if (options.eager)
        imports.push(`import ${member ? `{ ${member} as ${local} }` : `* as ${local}`} from ${specifier};`);
      const lazy = `() => import(${specifier})${member ? `.then((module) => module[${member}])` : ''}`;
      return `${JSON.stringify(key)}: ${options.eager ? local : lazy}`;
    });
    // They run where the call is written, after the imports above it.
    this.#edits.push({ start: statement.start, end: statement.start, text: imports.join('') });
    this.#replace(node, `Object.assign({ ${fields.join(', ')} })`);
  }

  #staticImport({ source, attributes, end }: ESTree.ImportDeclaration): void {
    const type = attributes.find(({ key }) => (dottedNameOf(key) ?? literalOf(key)) === 'type')?.value.value;
    const query = this.#queryOf(type, source);
    if (query) this.#replace({ start: source.start, end }, `${JSON.stringify(source.value + query)};`);
  }

  #dynamicImport(node: ESTree.ImportExpression): void {
    const { with: attributes } = Object(literalOf(node.options));
    const query = this.#queryOf(attributes?.type, node.source) ?? '';
    const specifier = literalOf(node.source);
    if (typeof specifier !== 'string') this.#computedImport(node, node.source, 'import', query);
    else if (query) this.#replace(node, `import(${JSON.stringify(specifier + query)})`);
  }

  /** Rolldown knows JSON, and the browser gets the attributes of an external. */
  #queryOf(type: string | undefined, source: Node): string | undefined {
    if (type === undefined || type === 'json' || this.build.isExternal(textPartsOf(source)[0] ?? '')) return undefined;
    return (
      QUERY_OF_TYPE[type] ??
      this.#refuse(
        source,
        `the import type "${type}" is not supported`,
        'Use json, css, text or bytes, or import the URL with ?url.',
      )
    );
  }

  #computedImport(node: Node, argument: Node, keyword: 'import' | 'require', query = ''): void {
    const parts = textPartsOf(argument);
    const [head = ''] = parts;
    const isIgnored = /@vite-ignore|webpackIgnore/.test(this.code.slice(node.start, argument.start));
    if (parts.length === 1 || isIgnored || !head.includes('/') || head.startsWith('/') || this.build.isExternal(head))
      return;
    if (!startOf(`${head}x`, dirname(this.#path), this.build)) return;
    const [ending, suffix] = splitUrl(parts.at(-1) ?? '');
    const hasExtension = /\.\w+$/.test(ending);
    const fields = [...matchComputed([...parts.slice(0, -1), ending], this.#path, this.build)].flatMap(
      ([text, path]) => {
        if (!hasExtension && (!IMPORTABLE.test(path) || path.endsWith('.d.ts'))) return [];
        const load = `() => ${keyword}(${JSON.stringify(specifierOf(dirname(this.#path), path) + suffix + query)})`;
        const keys = hasExtension ? [text] : [text.replace(/\.\w+$/, ''), text];
        return keys.map((key) => `[${JSON.stringify(key + suffix)}, ${load}]`);
      },
    );
    if (fields.length === 0) {
      if (!isVendored(this.#name))
        this.#warn(
          node,
          `no file matches ${parts.join('*')}, so this ${keyword}() will fail`,
          'Correct the path. To leave it to the browser, write /* @vite-ignore */ before it.',
        );
      return;
    }
    const error = 'new Error("Unknown module " + path)';
    const missing = keyword === 'import' ? `() => Promise.reject(${error})` : `() => { throw ${error}; }`;
    // It starts with a name, since a bracket would continue a line that has no semicolon.
    this.#replace(
      { start: node.start, end: argument.start },
      `Object((path) => (new Map([${fields.join(', ')}]).get(path) || (${missing}))())(`,
    );
    this.#replace({ start: argument.end, end: node.end }, ')');
  }

  /** Publishes what `new URL(…, import.meta.url)` names. */
  async #url(node: ESTree.NewExpression, worker: 'classic' | 'module' | undefined): Promise<void> {
    const argument = node.arguments[0] as Node;
    const parts = textPartsOf(argument);
    const [head = ''] = parts;
    if (!isRelative(head) || /@vite-ignore/.test(this.code.slice(node.start, argument.start))) return;
    if (parts.length > 1) {
      const matches = isVendored(this.#name) && !parts.at(-1) ? [] : matchComputed(parts, this.#path, this.build);
      const fields = [...matches].flatMap(([text, path]) =>
        this.#mayPublish(path) ? `[${JSON.stringify(text)}, ${this.#mark(path, worker)}]` : [],
      );
      if (fields.length > 0)
        this.#wrap(argument, `((path) => new Map([${fields.join(', ')}]).get(path) || path)(`, ')');
      else if (!isVendored(this.#name))
        this.#warn(
          node,
          `no file matches ${parts.join('*')}, so none is published for this URL`,
          'The path starts from the folder of this file.',
        );
      return;
    }
    if (/(^|\/)\.{0,2}$/.test(head)) return;
    const [name, suffix] = splitUrl(head);
    const found = await this.#find(decodePath(name));
    if (found && this.#mayPublish(found)) {
      this.#replace(
        node,
        `new URL(${this.#mark(found, worker)}${suffix && !worker ? ` + ${JSON.stringify(suffix)}` : ''})`,
      );
    } else {
      const cause = found ? 'is outside the source folders and packages' : 'does not exist';
      this.#warn(node, `${head} ${cause}, so no file is published for this URL`, 'Name a file of the project.');
    }
  }

  /** A URL is relative even without `./`. Failing that it may name an alias or a package's file. */
  async #find(name: string): Promise<string | undefined> {
    const beside = resolve(dirname(this.#path), name);
    if (this.build.context.exists(beside)) return beside;
    const found = await this.rolldown.resolve(name, this.id);
    return found && !found.external && isAbsolute(found.id) ? pathOf(found.id, this.build) : undefined;
  }

  #mayPublish(path: string): boolean {
    const { job, path: entry } = this.build.context;
    return (
      SCRIPT_FILE.test(path) ||
      this.build.context.siteRoleOf(path) !== undefined ||
      [this.#path, entry].some((source) => mayPublish(path, source, job.settings, this.build.folderAliases))
    );
  }

  #mark(path: string, worker: 'classic' | 'module' | undefined): string {
    const { publisher } = this.build;
    if (!SCRIPT_FILE.test(path)) return markOfUrl('file', publisher.copy(path));
    return markOfUrl(worker ?? 'file', publisher.worker(path, worker !== 'classic'));
  }
}

const isRegistration = (node: Node | undefined): boolean =>
  (node?.type === 'CallExpression' || node?.type === 'NewExpression') &&
  /serviceWorker\.register$|^Workbox$/.test(dottedNameOf(node.callee) ?? '');

function workerKindOf(node: Node | undefined): 'classic' | 'module' | undefined {
  if (node?.type !== 'NewExpression' || !/(^|\.)(Shared)?Worker$/.test(dottedNameOf(node.callee) ?? ''))
    return undefined;
  const [, options] = node.arguments;
  const fields = options?.type === 'ObjectExpression' ? options.properties : [];
  const isModule = fields.some(
    (each) =>
      each.type === 'Property' &&
      (dottedNameOf(each.key) ?? literalOf(each.key)) === 'type' &&
      literalOf(each.value) === 'module',
  );
  return isModule ? 'module' : 'classic';
}
