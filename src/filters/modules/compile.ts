import { dirname, posix, resolve } from 'node:path';
import type { BuildOptions, Message, Metafile } from 'esbuild';
import { LINKED_FOLDER, VERSION } from '../../bundles/plan.js';
import type { Fragment, SourceMap } from '../../hunks/hunk.js';
import { emitCopy } from '../../pipeline/copies.js';
import type { Emitted, Inside } from '../../pipeline/job.js';
import type { StepContext } from '../../pipeline/step-context.js';
import { digestOf } from '../../support/digest.js';
import { AssetError } from '../../support/errors.js';
import { problemOfMessage, problemsOfEsbuild } from '../../support/esbuild-messages.js';
import { loadEsbuild, plugAndPlayCure } from '../../support/packages.js';
import { decodePath, isVendored, nameFrom, realPathOf } from '../../support/paths.js';
import { joinUrl } from '../../support/urls.js';
import { compilerOptionsFor } from '../esbuild/tsconfig.js';
import { esbuildTargets } from '../targets.js';
import type { LoadNotes, Publisher } from './load.js';
import { loadingPlugin, stubOf } from './load.js';
import { ModuleLookups } from './lookups.js';
import type { ModuleOptions } from './options.js';
import { fillUrls, fromEntry, SCRIPT_URL } from './urls.js';

export interface Links {
  /** The chunks that it imports statically, and all else that it names, by their keys in `files`. */
  imports: string[];
  mentions: string[];
}

interface Entry {
  name: string;
  output: string;
}

export interface Compiled {
  entries: (Entry & Links & { code: Fragment; stylesheet?: Fragment; inside: Inside })[];
  /** Chunks, workers and copies, by their names from the output folder with a token for a version. */
  files: Record<string, Links & { emitted: Emitted }>;
}

/** Runs esbuild on some entries, and again on each worker that they start. */
export class Compilation {
  readonly #files: Compiled['files'] = {};
  readonly #workers = new Map<string, Worker>();
  readonly #notes: LoadNotes = { realNames: new Map(), readsClassNames: false };
  readonly #linked: string;

  /** `texts` stand in for files, by their real paths: an entry may have been through a filter. */
  constructor(
    private readonly options: ModuleOptions,
    private readonly context: StepContext,
    private readonly texts: ReadonlyMap<string, string> = new Map(),
  ) {
    this.#linked = `${context.job.split?.folder ?? context.job.folder}${LINKED_FOLDER}/`;
  }

  async run(entries: readonly Entry[]): Promise<Compiled> {
    this.context.uses('esbuild');
    const compiled = await this.#build(entries, this.options);
    for (const [key, { name, token, module }] of this.#workers) {
      const output = key.replace(`.${token}.js`, `.${VERSION}.js`);
      for (const { code, inside, imports, mentions } of await this.#build([{ name, output }], {
        format: module ? 'esm' : 'iife',
      }))
        this.#files[key] = {
          imports,
          mentions,
          emitted: { role: 'linked', output, made: code, token, module, inside },
        };
    }
    return { entries: compiled, files: this.#files };
  }

  /** `stubs` holds the exports of each entry that some code also loads by `import()`. */
  async #build(
    entries: readonly Entry[],
    shape: ModuleOptions,
    stubs = new Map<number, readonly string[]>(),
  ): Promise<Compiled['entries']> {
    const { root } = this.context;
    const outOf = (index: number): string =>
      posix.join(posix.dirname(entries[index]?.output.replaceAll(VERSION, '_') ?? ''), `assetwright-entry-${index}`);
    const entryPoints = entries.map(({ name }, index) => ({
      in: stubs.has(index) ? stubOf(resolve(root, name), stubs.get(index) ?? []) : resolve(root, name),
      out: outOf(index),
    }));
    const { outputs, textOf } = await this.#esbuild(entries, shape, entryPoints);

    // An entry's own name is not known yet, so one that is imported becomes a chunk behind a stub.
    const imported = new Set(Object.values(outputs).flatMap(({ imports }) => imports.map(({ path }) => path)));
    const wanted = [...entries.keys()].filter((index) => imported.has(`${outOf(index)}.js`));
    if (wanted.length > 0)
      return this.#build(
        entries,
        shape,
        new Map(wanted.map((index) => [index, outputs[`${outOf(index)}.js`]?.exports ?? []])),
      );

    const realName = (name: string): string =>
      name.replace(/[^/]*$/, (file) => this.#notes.realNames.get(file) ?? file);
    // The minifier looks at one file at a time, and renames nothing in one that holds these words.
    const sign = shape.split && this.#notes.readsClassNames ? '// Another chunk reads .constructor.name\n' : '';
    const fragmentOf = (path: string): Fragment => {
      const map: SourceMap | undefined = JSON.parse(textOf(`${path}.map`) ?? 'null') ?? undefined;
      const sources = map?.sources?.map(
        (source) =>
          source && (/^[\w-]+:/.test(source) ? source : realName(posix.join(posix.dirname(path), decodePath(source)))),
      );
      return { text: textOf(path) ?? '', map: map && { ...map, sources } };
    };
    const scriptOf = (path: string): Links & { code: Fragment; inside: Inside } => {
      const { imports = [], inputs = {} } = outputs[path] ?? {};
      const { text, map } = fragmentOf(path);
      const named = (kind: string): string[] =>
        imports.flatMap((each) => (each.kind === kind && !each.external ? each.path : []));
      const { code, mentions } = fillUrls(text, path, shape.format === 'esm');
      return {
        code: { text: code + sign, map },
        imports: named('import-statement'),
        mentions: [...named('dynamic-import'), ...mentions],
        inside: Object.entries(inputs).flatMap(([name, { bytesInOutput }]) =>
          bytesInOutput > 0 ? [[realName(name.replace(/^[\w-]+:/, '')), bytesInOutput] as const] : [],
        ),
      };
    };
    for (const path of Object.keys(outputs)) {
      const token = /\.([A-Z\d]{8})\.js$/.exec(path)?.[1];
      if (!token) continue;
      const { code, inside, ...links } = scriptOf(path);
      this.#files[path] = {
        ...links,
        emitted: {
          role: 'linked',
          output: path.replace(/\w{8}\.js$/, `${VERSION}.js`),
          made: code,
          token,
          module: true,
          inside,
        },
      };
    }
    return entries.map((entry, index) => {
      // It holds the CSS of what the entry loads later too, so that is applied by then.
      const sheet = outputs[`${outOf(index)}.js`]?.cssBundle;
      const stylesheet = sheet ? fragmentOf(sheet) : undefined;
      return {
        ...entry,
        ...scriptOf(`${outOf(index)}.js`),
        stylesheet: stylesheet && { ...stylesheet, text: fromEntry(stylesheet.text, entry.name, root) },
      };
    });
  }

  async #esbuild(
    entries: readonly Entry[],
    shape: ModuleOptions,
    entryPoints: BuildOptions['entryPoints'],
  ): Promise<{ outputs: Metafile['outputs']; textOf(path: string): string | undefined }> {
    const { context, options } = this;
    const { job, debug } = context;
    const root = realPathOf(context.root);
    const compilerOptions = compilerOptionsFor(context, resolve(context.root, entries[0]?.name ?? ''));
    const lookups = new ModuleLookups(context, compilerOptions);
    const mode = debug ? 'development' : 'production';
    const variables = { MODE: mode, DEV: !!debug, PROD: !debug, SSR: false, BASE_URL: joinUrl(job.settings.url, '') };
    const define = {
      'process.env.NODE_ENV': JSON.stringify(mode),

      ...Object.fromEntries(
        Object.entries(variables).map(([name, value]) => [`import.meta.env.${name}`, JSON.stringify(value)]),
      ),
      ...(shape.format !== 'esm' && { 'import.meta.url': SCRIPT_URL }),
      ...options.define,
    };
    const publisher: Publisher = {
      copy: (path) => this.#copy(path),
      worker: (path, module) => this.#worker(path, module),
    };
    try {
      const { outputFiles, metafile, warnings } = await loadEsbuild().build({
        ...(job.settings.targets ? esbuildTargets(job.settings.targets) : { target: 'es2022' }),
        ...wrapperOf(shape),
        entryPoints,
        absWorkingDir: root,
        outdir: '.',
        chunkNames: `${this.#linked}[name].[hash]`,
        splitting: shape.split === true,
        bundle: true,
        write: false,
        metafile: true,
        charset: 'utf8',
        legalComments: 'eof',
        logLevel: 'silent',
        sourcemap: context.sourceMaps && 'external',
        tsconfigRaw: { compilerOptions },
        external: options.external,
        define,
        plugins: [
          loadingPlugin({ context, options, define, publisher, lookups, texts: this.texts, notes: this.#notes }),
        ],
      });
      lookups.noteAll(metafile, root);
      context.effects.warnings.push(
        ...warnings
          .filter(({ location }) => !isVendored(location?.file ?? ''))
          .flatMap((each) => problemOfMessage(each)),
      );
      const files = new Map(outputFiles.map((file) => [nameFrom(root, file.path), file]));
      return { outputs: metafile.outputs, textOf: (path) => files.get(path)?.text };
    } catch (error) {
      for (const { text, location } of (error as { errors?: Message[] }).errors ?? []) {
        const specifier = /^Could not resolve (?:\w+\()?"(.*)"/.exec(text)?.[1];
        if (specifier && location) lookups.note(specifier, dirname(resolve(root, location.file)));
      }
      throw new AssetError(
        problemsOfEsbuild(
          error,
          undefined,
          plugAndPlayCure(context.root) ?? 'Correct the code, or install the package that it imports.',
        ),
      );
    }
  }

  #copy(path: string): string {
    const copies: Emitted[] = [];
    const output = emitCopy(path, this.context, copies);
    for (const emitted of copies) this.#files[emitted.output] = { imports: [], mentions: [], emitted };
    return output;
  }

  #worker(path: string, module: boolean): string {
    const name = this.context.nameOf(path);
    const token = digestOf([name, module]).slice(0, 8).toUpperCase();
    const key = `${this.#linked}${posix.parse(name).name}.${token}.js`;
    this.#workers.set(key, { name, token, module });
    return key;
  }
}

type Worker = { name: string; token: string; module: boolean };

/** Modules are strict. Inside a function of their own they stay so, whatever they are merged with. */
function wrapperOf({
  format,
  globalName,
}: ModuleOptions): Pick<BuildOptions, 'format' | 'globalName' | 'banner' | 'footer'> {
  if (format === 'esm') return { format: 'esm' };
  if (globalName === undefined)
    return { format: 'iife', banner: { js: '(function () {"use strict";' }, footer: { js: '})();' } };
  const names = globalName.split('.');
  const places = names.map(
    (_, index) => `${index === 0 && names.length === 1 ? 'var ' : 'this.'}${names.slice(0, index + 1).join('.')}`,
  );
  const parents = places
    .slice(0, -1)
    .map((place) => `${place} = ${place} || {};`)
    .join('');
  return {
    format: 'iife',
    globalName: '__exports',
    banner: { js: `${parents}${places.at(-1)} = (function () {"use strict";` },
    footer: { js: 'return __exports;})();' },
  };
}
