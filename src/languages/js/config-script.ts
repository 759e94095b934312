// What is plain to see in another tool's config, without running it.

import { posix } from 'node:path';
import { append } from '../../support/collections.js';
import { dottedNameOf, literalOf, type Node, walk } from './nodes.js';
import { parseModule } from './parsers.js';

interface Import {
  /** The package or file. */
  name: string;
  isNamed: boolean;
}

export interface Call {
  /** What is called, such as `webpack.DefinePlugin`. */
  callee: string;
  argument: Value | undefined;
  /** Where the callee comes from, if it is imported or required. */
  from: Import | undefined;
}

export interface ConfigScript {
  /** The values of each key, in objects at any depth. */
  fields: ReadonlyMap<string, readonly Value[]>;
  strings: ReadonlySet<string>;
  calls: readonly Call[];
}

const OWN_FOLDER = /^(__dirname|import\.meta\.(dirname|url))$/;
const PATH_FUNCTION = /(^|\.)(resolve|join|fileURLToPath|URL|cwd)$/;
/** Constants can name each other in a circle. */
const DEEPEST_CALL = 5;

export function readConfigScript(code: string): ConfigScript {
  const constants = new Map<string, Node>();
  const imports = new Map<string, Import>();
  const fields = new Map<string, Value[]>();
  const strings = new Set<string>();
  const calls: Call[] = [];
  walk(parseModule(code, 'ts'), (node) => {
    if (node.type === 'Literal' && typeof node.value === 'string') strings.add(node.value);
    else if (node.type === 'Property') append(fields, keyOf(node), new Value(node.value, constants));
    else if (node.type === 'ImportDeclaration') {
      for (const { local, type } of node.specifiers)
        imports.set(local.name, { name: node.source.value, isNamed: type === 'ImportSpecifier' });
    } else if (node.type === 'VariableDeclarator') {
      if (node.id.type === 'Identifier' && node.init) constants.set(node.id.name, node.init);
      for (const [local, from] of requiredBy(node)) imports.set(local, from);
    } else if (node.type === 'CallExpression' || node.type === 'NewExpression') {
      const callee = dottedNameOf(node.callee) ?? '';
      const [first] = node.arguments;
      calls.push({ callee, argument: first && new Value(first, constants), from: imports.get(callee) });
    }
  });
  return { fields, strings, calls };
}

/** An expression. Where it is the name of a constant, lists, objects and texts are read from that. */
export class Value {
  constructor(
    private readonly node: Node,
    private readonly constants: ReadonlyMap<string, Node>,
  ) {}

  /** Undefined for anything that is computed. */
  get literal(): unknown {
    return literalOf(this.node);
  }

  /** The literal in `JSON.stringify(literal)`. */
  get stringified(): unknown {
    const { node } = this;
    const isCall = node.type === 'CallExpression' && dottedNameOf(node.callee) === 'JSON.stringify';
    return isCall ? literalOf(node.arguments[0]) : undefined;
  }

  get isObjectLiteral(): boolean {
    return this.node.type === 'ObjectExpression';
  }

  /** The fields of an object. Anything else has none. */
  get fields(): [key: string, value: Value][] {
    const object = this.#resolved(this.node);
    if (object?.type !== 'ObjectExpression') return [];
    const properties = object.properties.filter((each) => each.type === 'Property');
    return properties.map((each) => [keyOf(each), new Value(each.value, this.constants)]);
  }

  /** The items of a list. Anything else is its own only item. */
  get items(): Value[] {
    const list = this.#resolved(this.node);
    if (list?.type !== 'ArrayExpression') return [this];
    return list.elements.filter((each) => each !== null).map((each) => new Value(each, this.constants));
  }

  /** A string, or a path from the config's folder as `resolve`, `join` or `new URL` would give it. */
  get text(): string | undefined {
    return this.#textOf(this.node, 0);
  }

  #textOf(node: Node, depth: number): string | undefined {
    if (OWN_FOLDER.test(dottedNameOf(node) ?? '')) return '.';
    const value = this.#resolved(node);
    if (value?.type !== 'CallExpression' && value?.type !== 'NewExpression') {
      const literal = literalOf(value);
      return typeof literal === 'string' ? literal : undefined;
    }
    if (depth === DEEPEST_CALL || !PATH_FUNCTION.test(dottedNameOf(value.callee) ?? '')) return undefined;
    const parts = value.arguments.map((each) => this.#textOf(each, depth + 1));
    return parts.every((part) => part !== undefined) ? posix.join('.', ...parts) : undefined;
  }

  #resolved(node: Node): Node | undefined {
    return node.type === 'Identifier' ? this.constants.get(node.name) : node;
  }
}

/** The names that `const a = require('a')` or `const { A } = require('a')` declares. */
function requiredBy({ id, init }: Node & { type: 'VariableDeclarator' }): [string, Import][] {
  if (init?.type !== 'CallExpression' || dottedNameOf(init.callee) !== 'require') return [];
  const name = literalOf(init.arguments[0]);
  if (typeof name !== 'string') return [];
  if (id.type === 'Identifier') return [[id.name, { name, isNamed: false }]];
  if (id.type !== 'ObjectPattern') return [];
  const properties = id.properties.filter((each) => each.type === 'Property');
  return properties.map((each) => [keyOf(each), { name, isNamed: true }]);
}

const keyOf = ({ key }: { key: Node }): string => dottedNameOf(key) ?? String(literalOf(key));
