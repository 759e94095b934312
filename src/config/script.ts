import { readFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { Recorder } from '../cache/recorder.js';
import type { State } from '../cache/state.js';
import { digestOf } from '../support/digest.js';
import { DefinitionError, type Location, locateLine, locateOffset, messageOf } from '../support/errors.js';
import { escapeRegExp, nameFrom } from '../support/paths.js';
import { TOOL_FOLDER } from '../support/release.js';
import type { CompiledScript } from './compile-script.js';
import type { ConfigDocument, KeyPath } from './cursor.js';

const SCRIPT_NAME = 'assetwright-config';

/** Node keeps a module by its URL; a count makes each evaluation a new one. */
let evaluations = 0;

/** Loads a TypeScript or JavaScript config. The compiled code is remembered, but always evaluated afresh. */
export async function loadScript(
  path: string,
  state: State,
  into: Recorder,
): Promise<{ document: ConfigDocument; closureKey: string }> {
  const name = nameFrom(into.root, path);
  const script = state.recall<CompiledScript>(`script ${name}`, into) ?? (await compile(path, state, into));
  const value = await evaluate(script, into.root, name);
  return {
    document: { value, webassets: false, locate: (keys) => locateKeys(name, path, keys) },
    closureKey: closureKeyOf(script),
  };
}

async function compile(path: string, state: State, into: Recorder): Promise<CompiledScript> {
  const { compileScript } = await import('./compile-script.js');
  const recorder = new Recorder(into.snapshot);
  try {
    const value = await compileScript(path, recorder);
    state.set(`script ${nameFrom(into.root, path)}`, { reads: recorder.reads, value });
    return value;
  } finally {
    into.absorb(recorder.reads);
  }
}

/** A function's own text hides what it closes over: the rest of the config, its packages, the variables it names. */
function closureKeyOf({ code, packages }: CompiledScript): string {
  const words = new Set(/\benv\b/.test(code) ? code.match(/\w{2,}/g) : []);
  const variables = words.size === 0 ? [] : Object.entries(process.env).filter(([name]) => words.has(name));
  return digestOf([code, packages, variables.sort()]);
}

async function evaluate({ code, map }: CompiledScript, root: string, name: string): Promise<unknown> {
  const located = code.replace(/"assetwright-(url|path):((?:[^"\\]|\\.)*)"/g, (_, form: string, escaped: string) => {
    const target: string = JSON.parse(`"${escaped}"`);
    // 'assetwright' is always the running copy, whether or not the project has one installed.
    const path = target.startsWith('.')
      ? resolve(root, target)
      : join(TOOL_FOLDER, `${target.split('/')[1] ?? 'index'}.js`);
    return JSON.stringify(form === 'url' ? pathToFileURL(path).href : path);
  });
  const module = `${located}\n// ${++evaluations}\n//# sourceURL=${SCRIPT_NAME}`;
  let value: unknown;
  try {
    value = await (await import(`data:text/javascript;base64,${Buffer.from(module).toString('base64')}`)).default;
  } catch (error) {
    throw new DefinitionError({
      message: `the config threw: ${messageOf(error).replace(/data:text\/javascript;base64,[\w+/=]+/g, name)}`,
      location: (await locateThrow(error, map, root)) ?? { file: name },
      cure: 'Correct the code at this place.',
    });
  }
  if (value !== undefined) return value;
  throw new DefinitionError({
    message: 'the config has no default export',
    location: { file: name },
    cure: 'End it with: export default { bundles: { … } }',
  });
}

async function locateThrow(error: unknown, map: string, root: string): Promise<Location | undefined> {
  const [, line, column] = new RegExp(`${SCRIPT_NAME}:(\\d+):(\\d+)`).exec((error as Error)?.stack ?? '') ?? [];
  if (!line) return undefined;
  const { TraceMap, originalPositionFor } = await import('@jridgewell/trace-mapping');
  const found = originalPositionFor(new TraceMap(map), { line: Number(line), column: Number(column) - 1 });
  if (found.source === null) return undefined;
  return locateLine(found.source, readFileSync(resolve(root, found.source), 'utf8'), found.line, found.column + 1);
}

/** A script has no positions for its values. Where the keys are written out in order, the text shows them. */
function locateKeys(name: string, path: string, keys: KeyPath): Location {
  const text = readFileSync(path, 'utf8');
  let offset: number | undefined;
  for (const key of keys.filter((step) => typeof step === 'string')) {
    const pattern = new RegExp(`(?<![\\w$./-])["']?${escapeRegExp(key)}["']?\\s*:`, 'g');
    pattern.lastIndex = offset === undefined ? 0 : offset + 1;
    const match = pattern.exec(text);
    if (!match) break;
    offset = match.index;
  }
  return offset === undefined ? { file: name } : locateOffset(name, text, offset);
}
