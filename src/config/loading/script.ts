import { isUtf8 } from 'node:buffer';
import { readFileSync } from 'node:fs';
import { createRequire, isBuiltin } from 'node:module';
import { dirname, join, resolve } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { runInThisContext } from 'node:vm';
import { observe, unobserved } from '../../cache/observe.js';
import { Recorder } from '../../cache/recorder.js';
import type { State } from '../../cache/state.js';
import { digestOf } from '../../support/digest.js';
import { DefinitionError, type Location, locateLine, locateOffset, messageOf } from '../../support/errors.js';
import { escapeRegExp, nameFrom } from '../../support/paths.js';
import { TOOL_FOLDER } from '../../support/release.js';
import { settled } from '../../support/settled.js';
import type { ConfigDocument, KeyPath } from '../checking/cursor.js';
import type { ScriptRequest } from './compile-script.js';
import { type CompiledScript, compilePlainScript } from './plain-script.js';

const SCRIPT_NAME = 'assetwright-config';

/** A quicker way to what `import … from 'assetwright'` gets, for the command, which holds that code already. */
export type OwnApi = () => Promise<unknown>;

/** Loads a TypeScript or JavaScript config. The compiled code is remembered, but always evaluated afresh. */
export async function loadScript(
  path: string,
  state: State,
  into: Recorder,
  ownApi?: OwnApi,
): Promise<{ document: ConfigDocument; closureKey: string }> {
  const name = nameFrom(into.root, path);
  const script = await compile({ specifier: `./${name}`, folder: into.root, take: 'default' }, state, into);
  const seen = new Recorder(into.snapshot);
  try {
    const value = await evaluate(script, name, { state, seen, ownApi, imported: new Map() });
    return {
      document: { value, webassets: false, locate: (keys) => locateKeys(name, path, keys) },
      // A function's own text hides what it closes over: the rest of the config, its packages, and all that it read.
      closureKey: digestOf([script.code, script.packages, Object.entries(seen.reads).sort()]),
    };
  } finally {
    into.absorb(seen.reads);
  }
}

async function compile(request: ScriptRequest, state: State, into: Recorder): Promise<CompiledScript> {
  const key = `script ${request.take} ${nameFrom(into.root, request.folder)} ${request.specifier}`;
  const known = state.getIfFresh<CompiledScript>(key, into);
  if (known) return known;
  const recorder = new Recorder(into.snapshot);
  try {
    const value = await unobserved(() => compileAnew(request, recorder));
    state.set(key, { reads: recorder.reads, value });
    return value;
  } finally {
    into.absorb(recorder.reads);
  }
}

async function compileAnew(request: ScriptRequest, recorder: Recorder): Promise<CompiledScript> {
  const path = resolve(request.folder, request.specifier);
  const bytes = request.take === 'default' && recorder.isFile(path) ? recorder.read(path).bytes : undefined;
  const plain = bytes && isUtf8(bytes) ? compilePlainScript(bytes.toString()) : undefined;
  return plain ?? (await import('./compile-script.js')).compileScript(request, recorder);
}

interface Evaluation {
  state: State;
  seen: Recorder;
  ownApi?: OwnApi;
  /** What computed imports have loaded, so that each module runs once. */
  imported: Map<string, Promise<unknown>>;
}

/** An `import()` whose argument is known only now is compiled and run as a script of its own. */
function importComputed(argument: unknown, importer: string, evaluation: Evaluation): Promise<unknown> {
  const { state, seen, imported } = evaluation;
  const written = String(argument);
  const folder = dirname(resolve(seen.root, importer));
  const plain = written.startsWith('file:') ? fileURLToPath(written) : written;
  const path = plain !== written || /^[./]/.test(written) ? resolve(folder, plain) : undefined;
  const request: ScriptRequest = path
    ? { specifier: `./${nameFrom(seen.root, path)}`, folder: seen.root, take: 'namespace' }
    : { specifier: written, folder, take: 'namespace' };
  const loading =
    imported.get(request.specifier) ??
    unobserved(() => compile(request, state, seen)).then((script) => evaluate(script, importer, evaluation));
  imported.set(request.specifier, loading);
  return loading;
}

async function evaluate(
  { code, map, reachesOutside }: CompiledScript,
  name: string,
  evaluation: Evaluation,
): Promise<unknown> {
  const { seen, ownApi } = evaluation;
  const { root } = seen;
  let value: unknown;
  // 'assetwright' is always the running copy, whether or not the project has one installed.
  const ownPath = (specifier: string): string | undefined =>
    /^assetwright(\/|$)/.test(specifier) ? join(TOOL_FOLDER, `${specifier.split('/')[1] ?? 'index'}.js`) : undefined;
  const require = (specifier: string): unknown => createRequire(resolve(root, name))(ownPath(specifier) ?? specifier);
  const host = {
    give(config: unknown): void {
      value = config;
    },
    locate: (file: string): unknown[] => [
      pathToFileURL(resolve(root, file)).href,
      resolve(root, file),
      dirname(resolve(root, file)),
      (argument: unknown) => importComputed(argument, file, evaluation),
    ],
    load(specifier: string): Promise<unknown> {
      if (specifier === 'assetwright' && ownApi) return unobserved(ownApi);
      if (isBuiltin(specifier))
        return Promise.resolve(Object.create(require(specifier) as object, { default: { value: require(specifier) } }));
      return import(pathToFileURL(ownPath(specifier) ?? resolve(root, specifier)).href);
    },
  };
  try {
    const run = runInThisContext(`(async function (__config, require) { 'use strict';\n${code}\n})`, {
      filename: SCRIPT_NAME,
      lineOffset: -1,
    });
    const task = (): Promise<unknown> => run(host, require).then(() => value);
    // Observing costs a tenth of a build with nothing to do, and most configs have no way to reach outside themselves.
    return await (reachesOutside ? observe(seen, task) : settled(task));
  } catch (error) {
    if (error instanceof DefinitionError) throw error;
    throw new DefinitionError({
      message: `the config threw: ${messageOf(error)}`,
      location: (await locateThrow(error, map, name, root)) ?? { file: name },
    });
  }
}

async function locateThrow(
  error: unknown,
  map: string | undefined,
  name: string,
  root: string,
): Promise<Location | undefined> {
  const [, line, column] = new RegExp(`${SCRIPT_NAME}:(\\d+):(\\d+)`).exec((error as Error)?.stack ?? '') ?? [];
  if (!line) return undefined;
  if (!map) return locateLine(name, readFileSync(resolve(root, name), 'utf8'), Number(line), Number(column));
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
