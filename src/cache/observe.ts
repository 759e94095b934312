import { AsyncLocalStorage } from 'node:async_hooks';
import fs from 'node:fs';
import { createRequire, syncBuiltinESMExports } from 'node:module';
import { resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { loadLibrary } from '../support/packages.js';
import { isInside, nameFrom } from '../support/paths.js';
import { TOOL_FOLDER } from '../support/release.js';
import { settled } from '../support/settled.js';
import { glob } from './glob.js';
import { filterDir, noteListing, visibleIn } from './observe-listings.js';
import type { Recorder } from './recorder.js';
import { PASSING_VARIABLE } from './snapshot.js';

type Access = 'file' | 'probe' | 'stat' | 'listing' | 'opendir' | 'glob' | 'write';
type Method = (this: unknown, ...args: unknown[]) => unknown;

interface Observation {
  recorder: Recorder;
  /** Files and variables that the code has set itself. Reading them back tells nothing of the project. */
  written: Set<string>;
  /** Values for variables that are not set. */
  defaults?: Record<string, string>;
}

/** Each stands for its callback, `Sync` and promise forms. */
const ACCESSES: Readonly<Record<string, Access>> = {
  readFile: 'file',
  open: 'file',
  openAsBlob: 'file',
  createReadStream: 'file',
  exists: 'probe',
  access: 'probe',
  stat: 'stat',
  lstat: 'probe',
  readdir: 'listing',
  opendir: 'opendir',
  glob: 'glob',
  writeFile: 'write',
  appendFile: 'write',
};

const observations = new AsyncLocalStorage<Observation | undefined>();
/** A module reads its variables once, as it loads, and they hold for all that it does later. */
const variablesRead = new Set<string>();
let running = 0;
let isInstalled = false;
let restoreVariables = (): void => {};
/** Recording a read goes through `fs` itself, and must not be recorded in turn. */
let isRecording = false;

/**
 * Runs other people's code, and records the files, folders and environment variables that it reads through Node.
 * Packages are too many to follow file by file, so the lockfiles stand for them. The host's own calls pass untouched.
 */
export async function observe<T>(
  recorder: Recorder,
  task: () => T | Promise<T>,
  timeout?: number,
  defaults?: Record<string, string>,
): Promise<T> {
  const observation = { ...begin(recorder), defaults: defaults ?? observations.getStore()?.defaults };
  try {
    return await settled(() => observations.run(observation, task), timeout);
  } finally {
    finish(observation);
  }
}

export function observeSync<T>(recorder: Recorder, task: () => T): T {
  const observation = begin(recorder);
  try {
    return observations.run(observation, task);
  } finally {
    finish(observation);
  }
}

function begin(recorder: Recorder): Observation {
  install();
  if (running++ === 0) restoreVariables = observeVariables();
  return { recorder, written: new Set() };
}

function finish({ recorder, written }: Observation): void {
  // While it is on, every promise of the process costs more.
  if (--running === 0) {
    observations.disable();
    restoreVariables();
  }
  forgetModules(recorder);
  for (const read of written) delete recorder.reads[read];
}

/** For this tool's own work in the middle of observed code. */
export function unobserved<T>(task: () => T): T {
  return running === 0 ? task() : observations.run(undefined, task);
}

/** Records what a filter rests on without reading it again: packages, and the variables that they have read so far. */
export function notePackages(recorder: Recorder): void {
  for (const name of variablesRead) recorder.note('env', name);
  const now = recorder.note('lockfiles', '');
  // After an upgrade a watch still runs the old packages, so its results must not outlive the process.
  if (now !== (firstLockfiles.get(recorder.root) ?? now)) recorder.note('process', '');
  else firstLockfiles.set(recorder.root, now);
}

const firstLockfiles = new Map<string, string>();

/** The project's own modules are loaded anew each time, so that an edit counts and their reads are seen again. */
function forgetModules({ reads, root }: Recorder): void {
  const { cache } = createRequire(import.meta.filename);
  for (const path in cache) if (`file:${nameFrom(root, path)}` in reads && !path.endsWith('.node')) delete cache[path];
}

function record<T>(task: (observation: Observation) => T): T | undefined {
  const observation = running > 0 && !isRecording ? observations.getStore() : undefined;
  if (!observation) return undefined;
  isRecording = true;
  try {
    return task(observation);
  } finally {
    isRecording = false;
  }
}

function install(): void {
  if (isInstalled) return;
  isInstalled = true;
  const methods = fs as unknown as Record<string, Method>;

  const wrap = (owner: Record<string, Method>, suffixes: readonly string[]): void => {
    for (const [stem, access] of Object.entries(ACCESSES)) {
      for (const name of suffixes.map((suffix) => stem + suffix)) {
        const method = owner[name];
        if (method) owner[name] = new Proxy(method, { apply: (...call) => observedCall(access, ...call) });
      }
    }
  };
  wrap(methods, ['', 'Sync']);
  wrap(fs.promises as unknown as Record<string, Method>, ['']);
}

/** Only observed code gets the proxy, since a host may need the real thing. Returns the undoing. */
function observeVariables(): () => void {
  let real = process.env;
  let proxy = observedVariables(real);
  let isSyncing = true;
  Object.defineProperty(process, 'env', {
    get: () => (isSyncing || observations.getStore() ? proxy : real),
    set(value) {
      if (value === proxy) return;
      real = value;
      proxy = observedVariables(value);
    },
  });
  const { structuredClone: clone } = globalThis;
  globalThis.structuredClone = (value, options) => clone(withPlainVariables(value, proxy) as typeof value, options);
  // `import { env } from 'node:process'` is a copy, and so is each function of fs.
  syncBuiltinESMExports();
  isSyncing = false;
  return () => {
    globalThis.structuredClone = clone;
    Object.defineProperty(process, 'env', { value: real, writable: true });
    syncBuiltinESMExports();
  };
}

/** A proxy cannot be cloned. It is looked for in the value itself, and in the value's own fields. */
function withPlainVariables(value: unknown, proxy: object): unknown {
  if (value === proxy) return { ...proxy };
  const isPlainObject = Boolean(value) && Object.getPrototypeOf(value) === Object.prototype;
  if (!isPlainObject || !Object.values(value as object).includes(proxy)) return value;
  return Object.fromEntries(
    Object.entries(value as object).map(([key, each]) => [key, each === proxy ? { ...proxy } : each]),
  );
}

function observedVariables(variables: NodeJS.ProcessEnv): NodeJS.ProcessEnv {
  return new Proxy(variables, {
    get(target, name) {
      noteVariable(name);
      return Reflect.get(target, name) ?? observations.getStore()?.defaults?.[String(name)];
    },
    has(target, name) {
      noteVariable(name);
      return Reflect.has(target, name);
    },
    ownKeys(target) {
      noteVariable('');
      return Reflect.ownKeys(target);
    },
    set(target, name, value) {
      const read = `env:${String(name)}`;
      record(({ recorder, written }) => {
        if (!(read in recorder.reads)) written.add(read);
      });
      return Reflect.set(target, name, value);
    },
  });
}

/** An empty name stands for the list of all names. */
function noteVariable(name: string | symbol): void {
  record(({ recorder, written }) => {
    if (typeof name !== 'string' || PASSING_VARIABLE.test(name) || written.has(`env:${name}`)) return;
    variablesRead.add(name);
    if (!(`env:${name}` in recorder.reads)) recorder.note('env', name);
  });
}

function observedCall(access: Access, method: Method, self: unknown, args: unknown[]): unknown {
  const adapt = record((observation) => noteCall(observation, access, args));
  if (!adapt) return Reflect.apply(method, self, args);
  const callback = args.at(-1);
  if (typeof callback === 'function')
    return method.call(self, ...args.slice(0, -1), (error: unknown, value: unknown) =>
      callback(error, value && adapt(value)),
    );
  const result = Reflect.apply(method, self, args);
  return result instanceof Promise ? result.then(adapt) : adapt(result);
}

/** Records a call of fs. For a listing, returns what takes this tool's own files out of the result. */
function noteCall(
  { recorder, written }: Observation,
  access: Access,
  args: unknown[],
): ((result: unknown) => unknown) | undefined {
  const [target, options] = args;
  const { recursive = false, cwd = '.' } = Object(options) as { recursive?: boolean; cwd?: string | URL };
  const path = pathOf(access === 'glob' ? cwd : target);
  if (!path || !isOfProject(path, recorder.root)) return undefined;
  const opensToWrite = typeof options === 'string' && /^(w|a|r\+)[sx+]*$/.test(options);
  switch (opensToWrite ? 'write' : access) {
    case 'write':
      written.add(`file:${nameFrom(recorder.root, path)}`);
      return undefined;
    case 'glob':
      for (const pattern of [target].flat()) glob(recorder, path, String(pattern), 'listing');
      return undefined;
    case 'stat':
      // A file's size and time follow its content.
      if (recorder.isFile(path)) recorder.notePath('file', path);
      return undefined;
    case 'file':
      recorder.notePath('file', path);
      return undefined;
    case 'probe':
      recorder.notePath('probe', path);
      return undefined;
    default: {
      noteListing(recorder, path, recursive);
      const isListed = visibleIn(recorder, path);
      const isVisible: typeof isListed = (entry) => unobserved(() => isListed(entry));
      return (result) => (Array.isArray(result) ? result.filter(isVisible) : filterDir(result as fs.Dir, isVisible));
    }
  }
}

function pathOf(target: unknown): string | undefined {
  if (target instanceof URL) return resolve(fileURLToPath(target));
  return typeof target === 'string' || Buffer.isBuffer(target) ? resolve(String(target)) : undefined;
}

/** The lockfiles stand for these. A shared browserslist config is followed like a file of the project. */
const IN_PACKAGE = /[/\\](node_modules(?![/\\](@[^/\\]+[/\\])?browserslist-config)|\.yarn)([/\\]|$)/;
/** /dev/shm holds ordinary files, and some CI jobs build there. */
const OF_SYSTEM = /^\/(dev(?!\/shm\/)|proc|sys)\//;

function isOfProject(path: string, root: string): boolean {
  if (IN_PACKAGE.test(path) || OF_SYSTEM.test(path) || isInside(TOOL_FOLDER, path)) return false;
  if (isInside(root, path)) return true;
  // A tool's temporary files are no input, unless the project itself lies among them.
  const temporary = loadLibrary<typeof import('node:os')>('node:os').tmpdir();
  return isInside(temporary, root) || !isInside(temporary, path);
}
