// What an ES module imports, and whether a browser and a bundler would make the same of it.

import type { ESTree } from 'rolldown/utils';
import { dottedNameOf, literalOf, type Node, walk } from './nodes.js';
import { type Language, parseModule } from './parsers.js';

export interface Import {
  specifier: string;
  isDynamic: boolean;
  /** Whether it asks for exports by name, which a file with none cannot give. */
  hasBindings: boolean;
  /** As in `with { type: 'json' }`. */
  hasAttributes: boolean;
}

export interface ModuleFacts {
  imports: Import[];
  /** The paths in `new URL(path, import.meta.url)`. */
  urls: string[];
  hasExports: boolean;
  awaitsAtTop: boolean;
  computesImports: boolean;
  /** Whether it tests for CommonJS, AMD or Node, as a UMD file does. A bundler may answer yes, and a browser says no. */
  testsEnvironment: boolean;
  /** Whether it uses what only a bundler gives, such as `require` or `import.meta.env`. */
  needsBundler: boolean;
  /** Whether it uses its own URL or scope in a way that a bundler cannot follow. */
  dependsOnItsFile: boolean;
}

const ENVIRONMENT = /^(module|exports|require|define|process)$/;
const FROM_BUNDLER = /^import\.meta\.(glob|env\.\w+)$/;
const FROM_NODE = /^(module\.exports|exports\.\w+|process\.env\.\w+)$/;
const FUNCTION = /^(Function(Declaration|Expression)|ArrowFunctionExpression)$/;

/** Also gives the text without the paths that it found, for a search for other names of files. */
export function readModule(code: string, language: Language): { facts: ModuleFacts; rest: string } {
  const reader = new ModuleReader();
  walk(parseModule(code, language), (node, parent) => reader.visit(node, parent));
  let rest = '';
  let from = 0;
  for (const { start, end } of reader.paths.sort((a, b) => a.start - b.start)) {
    rest += code.slice(from, start);
    from = end;
  }
  return { facts: reader.finish(), rest: rest + code.slice(from) };
}

class ModuleReader {
  readonly paths: Node[] = [];
  readonly #facts: ModuleFacts = {
    imports: [],
    urls: [],
    hasExports: false,
    awaitsAtTop: false,
    computesImports: false,
    testsEnvironment: false,
    needsBundler: false,
    dependsOnItsFile: false,
  };
  /** The uses of `import.meta` that a bundler follows. */
  readonly #followed = new Set<Node>();
  #functionEnd = 0;
  #usesNode = false;
  #declaresNodeName = false;

  visit(node: Node, parent: Node | undefined): void {
    const facts = this.#facts;
    if (FUNCTION.test(node.type)) this.#functionEnd = Math.max(this.#functionEnd, node.end);
    if (node.type.startsWith('Export')) facts.hasExports = true;
    if ('attributes' in node && 'source' in node && node.source) this.#staticImport(node as ESTree.ImportDeclaration);

    if (node.type === 'ImportExpression') this.#dynamicImport(node);
    else if (node.type === 'NewExpression') this.#url(node);
    else if (node.type === 'MemberExpression') this.#member(node);
    else if (node.type === 'CallExpression') this.#call(node);
    else if (node.type === 'Identifier' && parent && ENVIRONMENT.test(node.name)) this.#environmentName(node, parent);
    else if (node.type === 'MetaProperty' && node.meta.name === 'import')
      facts.dependsOnItsFile ||= !parent || !this.#followed.has(parent);
    else if (node.type === 'AwaitExpression' || (node.type === 'ForOfStatement' && node.await))
      facts.awaitsAtTop ||= node.start >= this.#functionEnd;
  }

  finish(): ModuleFacts {
    const facts = this.#facts;
    const throwsInBrowser = this.#usesNode && !facts.testsEnvironment && !this.#declaresNodeName;
    return { ...facts, needsBundler: facts.needsBundler || throwsInBrowser };
  }

  #staticImport({ source, specifiers = [], attributes, importKind }: ESTree.ImportDeclaration): void {
    this.paths.push(source);
    if (importKind === 'type') return;
    this.#facts.imports.push({
      specifier: source.value,
      isDynamic: false,
      hasBindings: specifiers.some(({ type }) => type !== 'ImportNamespaceSpecifier'),
      hasAttributes: attributes.length > 0,
    });
  }

  #dynamicImport({ source, options }: ESTree.ImportExpression): void {
    const specifier = literalOf(source);
    if (typeof specifier !== 'string') {
      this.#facts.computesImports = true;
      return;
    }
    this.paths.push(source);
    this.#facts.imports.push({ specifier, isDynamic: true, hasBindings: false, hasAttributes: Boolean(options) });
  }

  #url({ callee, arguments: [first, base] }: ESTree.NewExpression): void {
    const path = literalOf(first);
    if (dottedNameOf(callee) !== 'URL' || dottedNameOf(base) !== 'import.meta.url' || typeof path !== 'string') return;
    this.#facts.urls.push(path);
    this.paths.push(first as Node);
    this.#followed.add(base as Node);
  }

  #member(node: ESTree.MemberExpression): void {
    const name = node.optional ? '' : (dottedNameOf(node) ?? '');
    this.#facts.needsBundler ||= FROM_BUNDLER.test(name);
    this.#usesNode ||= FROM_NODE.test(name);
  }

  #call({ callee, arguments: [first] }: ESTree.CallExpression): void {
    const name = dottedNameOf(callee);
    this.#usesNode ||= name === 'require' && typeof literalOf(first) === 'string';
    this.#facts.dependsOnItsFile ||= name === 'eval';
  }

  #environmentName(node: Node, parent: Node): void {
    this.#facts.testsEnvironment ||= parent.type === 'UnaryExpression' && parent.operator === 'typeof';
    const isParameter =
      'params' in parent && Array.isArray(parent.params) && parent.params.some((each) => each === node);
    this.#declaresNodeName ||= isParameter || ('id' in parent && parent.id === node);
  }
}

const MAY_IMPORT = /\bimport\s*[("'{*]|\bimport\.meta\b|\bimport\s+[\w$]+\s*(,|from\b)|\bexport\s*[{*]/;
const MAKES_MODULE_TAG = /\btype["']?\s*[=:,]\s*\\?["'`]module\\?["'`]/;

/** A quick test that saves parsing most classic scripts. It may say yes wrongly, and never no. */
export const mayImport = (code: string): boolean => MAY_IMPORT.test(code);

/** Whether it sets some `type` to "module", as code does that adds a module's tag to the page. */
export const mayMakeModuleTag = (code: string): boolean => MAKES_MODULE_TAG.test(code);
