// Finds what a module writes for its bundler, in Vite's way: globs, computed paths, import types, URLs and variables.

import type { ESTree } from 'rolldown/utils';
import { dottedNameOf, literalOf, type Node, textPartsOf, walk } from './nodes.js';
import { type Language, parseModule } from './parsers.js';

export interface Span {
  start: number;
  end: number;
}

/** An expression that gives a path. */
export interface PathArgument extends Span {
  /** Its fixed texts. Between each two, something is computed. */
  parts: string[];
  /** Whether a comment before it tells bundlers to leave it alone. */
  isIgnored: boolean;
}

export type WorkerKind = 'classic' | 'module';

/** `import.meta.glob(…)`. An argument that is computed is undefined. */
export interface GlobCall extends Span {
  kind: 'glob';
  patterns: unknown;
  options: unknown;
  /** Where the top-level statement that holds it starts. */
  statementStart: number;
}

/** `import(…)` or `require(…)`. */
export interface ImportCall extends Span {
  kind: 'import' | 'require';
  path: PathArgument;
  /** If the path is one literal. */
  specifier?: string;
  /** As in `{ with: { type: 'css' } }`. */
  type?: string;
}

/** A static import with a `type`. Its span goes from the specifier to the end of the statement. */
export interface TypedImport extends Span {
  kind: 'typed-import';
  specifier: string;
  type: string;
}

/** `new URL(…, import.meta.url)`. */
export interface FileUrl extends Span {
  kind: 'url';
  path: PathArgument;
  worker?: WorkerKind;
  isServiceWorker: boolean;
}

/** A read of `import.meta.env.NAME` or `process.env.NAME` that the code has no fallback for, or a call that only other bundlers know. */
export interface NameUse extends Span {
  kind: 'variable' | 'foreign-call';
  name: string;
}

export type Convention = GlobCall | ImportCall | TypedImport | FileUrl | NameUse;

/** Only a file that matches one of these two needs a parse. */
export const MAY_HAVE_CONVENTION =
  /import\.meta\.(glob|url\s*,?\s*\))|\b(import|require)\s*\(\s*(\/\*[^*]*\*\/\s*)?(`[^`$]*\/[^`$]*\$\{|["'][^"'\n]*\/[^"'\n]*["']\s*\+)|\b(with|assert)\s*:?\s*\{\s*["']?type["']?\s*:|\brequire\.context\b/;
export const MAY_READ_VARIABLE = /\b(import\.meta|process)\.env\.(?!NODE_ENV\b)/;

export function conventionsIn(code: string, language: Language): Convention[] {
  const found: Convention[] = [];
  const parents = new Map<Node, Node | undefined>();
  for (const statement of parseModule(code, language).body) {
    walk(statement, (node, parent) => {
      if (node.type === 'MemberExpression' || node.type === 'CallExpression') parents.set(node, parent);
      const convention =
        node.type === 'NewExpression'
          ? urlOf(node, userOf(parent, parents), code)
          : conventionOf(node, parent, statement, code);
      if (convention) found.push(convention);
    });
  }
  return found;
}

function conventionOf(node: Node, parent: Node | undefined, statement: Node, code: string): Convention | undefined {
  if (node.type === 'CallExpression') return callOf(node, statement, code);
  if (node.type === 'ImportExpression') return dynamicImportOf(node, code);
  if (node.type === 'MemberExpression') return variableOf(node, parent, code);
  const isStaticImport = 'attributes' in node && 'source' in node && node.source;
  return isStaticImport ? typedImportOf(node as ESTree.ImportDeclaration) : undefined;
}

function callOf(node: ESTree.CallExpression, statement: Node, code: string): Convention | undefined {
  const { start, end } = node;
  const name = dottedNameOf(node.callee);
  const [first, second] = node.arguments;
  if (name === 'import.meta.glob') {
    const options = second ? literalOf(second) : {};
    return { kind: 'glob', start, end, patterns: literalOf(first), options, statementStart: statement.start };
  }
  if (name === 'require' && first) return { kind: 'require', start, end, path: pathOf(first, node, code) };
  const isForeign = name === 'import.meta.globEager' || name === 'require.context';
  return isForeign ? { kind: 'foreign-call', start, end, name } : undefined;
}

function dynamicImportOf(node: ESTree.ImportExpression, code: string): ImportCall {
  const literal = literalOf(node.source);
  return {
    kind: 'import',
    start: node.start,
    end: node.end,
    path: pathOf(node.source, node, code),
    specifier: typeof literal === 'string' ? literal : undefined,
    type: Object(literalOf(node.options)).with?.type,
  };
}

function typedImportOf({ source, attributes, end }: ESTree.ImportDeclaration): TypedImport | undefined {
  const type = attributes.find(({ key }) => (dottedNameOf(key) ?? literalOf(key)) === 'type')?.value.value;
  if (type === undefined) return undefined;
  return { kind: 'typed-import', start: source.start, end, specifier: source.value, type };
}

function variableOf(node: ESTree.MemberExpression, parent: Node | undefined, code: string): NameUse | undefined {
  const name = dottedNameOf(node) ?? '';
  if (node.optional || !/^(import\.meta|process)\.env\.\w+$/.test(name)) return undefined;
  const managesProcess = (): boolean =>
    parent?.type === 'AssignmentExpression' || /\btypeof process\b|\bprocess\s*=/.test(code);
  if (name.startsWith('process.') && managesProcess()) return undefined;
  return { kind: 'variable', start: node.start, end: node.end, name };
}

function urlOf(node: ESTree.NewExpression, user: Node | undefined, code: string): FileUrl | undefined {
  const [path, base] = node.arguments;
  if (!path || dottedNameOf(node.callee) !== 'URL' || dottedNameOf(base) !== 'import.meta.url') return undefined;
  return {
    kind: 'url',
    start: node.start,
    end: node.end,
    path: pathOf(path, node, code, /@vite-ignore/),
    worker: workerKindOf(user),
    isServiceWorker: isRegistration(user),
  };
}

function pathOf(argument: Node, call: Node, code: string, ignoring = /@vite-ignore|webpackIgnore/): PathArgument {
  const { start, end } = argument;
  return { start, end, parts: textPartsOf(argument), isIgnored: ignoring.test(code.slice(call.start, start)) };
}

/** What a value is given to, past `.href` and `.toString()`: `new Worker(new URL(…).href)` starts a worker too. */
function userOf(parent: Node | undefined, parents: ReadonlyMap<Node, Node | undefined>): Node | undefined {
  let user = parent;
  while (user?.type === 'MemberExpression' || (user?.type === 'CallExpression' && user.arguments.length === 0))
    user = parents.get(user);
  return user;
}

const isRegistration = (node: Node | undefined): boolean =>
  (node?.type === 'CallExpression' || node?.type === 'NewExpression') &&
  /serviceWorker\.register$|^Workbox$/.test(dottedNameOf(node.callee) ?? '');

function workerKindOf(node: Node | undefined): WorkerKind | undefined {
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
