import { basename, dirname, join, relative, resolve } from 'node:path';
import type { Loader, OnLoadResult, Plugin, PluginBuild } from 'esbuild';
import { applyEdits, trailingMapComment } from '../../hunks/edits.js';
import type { Edit } from '../../hunks/hunk.js';
import { asksForAmd, urlsOfModule, variablesOfModule } from '../../languages/js/module-signs.js';
import { readsClassNames } from '../../languages/js/signs.js';
import { mayPublish } from '../../pipeline/boundary.js';
import { StepContext } from '../../pipeline/step-context.js';
import { digestOf } from '../../support/digest.js';
import { locateOffset } from '../../support/errors.js';
import { loadEsbuild } from '../../support/packages.js';
import { decodePath, extensionOf, isVendored, nameFrom, realPathOf } from '../../support/paths.js';
import { parseSize } from '../../support/sizes.js';
import { isRelative, splitUrl } from '../../support/urls.js';
import type { ModuleLookups } from './lookups.js';
import type { ModuleOptions } from './options.js';
import { markOfReference, markOfUrl } from './urls.js';

/** Has a file published, and gives its name from the output folder. */
export interface Publisher {
  copy(path: string): string;
  worker(path: string, module: boolean): string;
}

interface Loading {
  context: StepContext;
  options: ModuleOptions;
  define: Readonly<Record<string, string>>;
  publisher: Publisher;
  lookups: ModuleLookups;
  texts: ReadonlyMap<string, string>;
  notes: LoadNotes;
}

export interface LoadNotes {
  /** The names of CSS Modules, by those that esbuild knows them under. */
  realNames: Map<string, string>;
  /** Whether the project's own code reads the name of a class, which may be declared in another chunk. */
  readsClassNames: boolean;
}

const SCRIPTS: Readonly<Record<string, Loader>> = {
  js: 'js',
  mjs: 'js',
  cjs: 'js',
  jsx: 'jsx',
  ts: 'ts',
  mts: 'ts',
  cts: 'ts',
  tsx: 'tsx',
};
const DATA: Readonly<Record<string, Loader>> = { json: 'json', txt: 'text', html: 'text' };
const IMAGE = /^(svg|a?png|jpe?g|gif|webp|avif|ico)$/;
const OTHER_FILE = /^(woff2?|[ot]tf|eot|wasm|mp[34]|webm|og[gv]|wav|pdf|vtt|glb)$/;
const STUB = 'assetwright-stub:';
const DEFAULT_INLINE_LIMIT = 4096;

/** An entry point that only passes on what a file exports. */
export const stubOf = (path: string, exports: readonly string[]): string =>
  `${STUB}${exports.includes('default') ? 'default' : ''}:${path}`;

/** Gives esbuild every file, so that each read is recorded. */
export function loadingPlugin(loading: Loading): Plugin {
  const { context } = loading;
  /** esbuild speaks of real paths, and the project may lie behind a link. */
  const ownPath = (real: string): string => resolve(context.root, relative(realPathOf(context.root), real));
  return {
    name: 'assetwright',
    setup(build) {
      build.onResolve({ filter: /^assetwright-stub:/ }, ({ path }) => {
        const [, hasDefault, file = ''] = /^[^:]*:(default)?:(.*)/s.exec(path) ?? [];
        return { path: context.nameOf(file), namespace: 'entry', pluginData: [file, hasDefault] };
      });
      build.onLoad({ filter: /.*/, namespace: 'entry' }, ({ pluginData: [file, hasDefault] }) => {
        const from = `from ${JSON.stringify(`./${basename(file)}`)};`;
        return {
          contents: `export * ${from}${hasDefault ? `export { default } ${from}` : ''}`,
          resolveDir: dirname(file),
        };
      });
      // esbuild names a local class after its file alone, and two bundles may each have a styles.module.css.
      build.onResolve({ filter: /\.module\.(css|s[ac]ss|less)$/ }, async ({ path, kind, resolveDir, pluginData }) => {
        if (pluginData === 'asking' || kind === 'url-token') return undefined;
        const found = await build.resolve(path, { kind, resolveDir, pluginData: 'asking' });
        if (found.errors.length > 0 || found.external) return undefined;
        const unique = `${basename(found.path).split('.')[0]}-${digestOf(context.nameOf(ownPath(found.path))).slice(0, 6)}.css`;
        loading.notes.realNames.set(unique, basename(found.path));
        return { path: join(dirname(found.path), unique), pluginData: { local: found.path } };
      });
      // A narrow filter would spare a round trip for each import, but a URL can look like anything.
      build.onResolve({ filter: /.*/ }, ({ kind, path, resolveDir }) => {
        if (kind !== 'url-token')
          return kind === 'import-rule' && !isRelative(path) ? { path, external: true } : undefined;
        if (!isRelative(path)) return { path, external: true };
        const [file, suffix] = splitUrl(path);
        return {
          path: markOfReference(context.nameOf(ownPath(resolve(resolveDir, decodePath(file))))) + suffix,
          external: true,
        };
      });
      build.onLoad(
        { filter: /.*/, namespace: 'file' },
        async ({ path: real, suffix, pluginData }): Promise<OnLoadResult> => {
          const path = ownPath(pluginData?.local ?? real);
          const extension = extensionOf(path);
          if (/^\?(worker|sharedworker|inline|init)\b/.test(suffix))
            return {
              errors: [
                {
                  text: `${suffix} is not supported. Use ?url or ?raw, or start a worker with new Worker(new URL('./${basename(path)}', import.meta.url))`,
                },
              ],
            };
          if (suffix === '?raw') return { contents: context.readFile(path), loader: 'text' };
          if (suffix === '?url' || IMAGE.test(extension) || OTHER_FILE.test(extension))
            return loadFile(path, suffix === '?url', loading);
          if (/^(css|s[ac]ss|less)$/.test(extension))
            return { contents: await loadStyles(path, context), loader: pluginData?.local ? 'local-css' : 'css' };
          const text = withoutMapComment(loading.texts.get(real) ?? context.readFile(path));
          const loader = SCRIPTS[extension];
          if (!loader) return { contents: text, loader: DATA[extension] ?? 'default' };
          loading.notes.readsClassNames ||= !isVendored(context.nameOf(path)) && readsClassNames(text);
          const edits = await editsOf(text, path, loader, loading, (name) =>
            findNamed(name, path, build, loading).then((found) => found && ownPath(realPathOf(found))),
          );
          return { contents: (await applyEdits(text, edits)).text + (asksForAmd(text) ? '\nvar define;' : ''), loader };
        },
      );
    },
  };
}

/** A map that esbuild followed by itself would go unrecorded. */
const withoutMapComment = (text: string): string => text.slice(0, trailingMapComment(text)?.start);

function loadFile(path: string, asUrl: boolean, { context, options, publisher }: Loading): OnLoadResult {
  const { bytes } = context.open(path);
  const isSmall =
    IMAGE.test(extensionOf(path)) && bytes.length <= parseSize(options.inlineLimit ?? DEFAULT_INLINE_LIMIT);
  if (isSmall && !asUrl) return { contents: bytes, loader: 'dataurl' };
  // As CommonJS it gives the URL itself to require() and to a default import alike.
  return { contents: `module.exports = ${markOfUrl('file', publisher.copy(path))};`, loader: 'js' };
}

async function loadStyles(path: string, context: StepContext): Promise<string> {
  const hunk = context.open(path);
  if (hunk.type === 'css') return withoutMapComment(hunk.text);
  const inner = new StepContext(context.job, hunk, context.options, context.encoding);
  try {
    const { text, map } =
      hunk.type === 'less'
        ? await (await import('../less/compile.js')).compileLess(hunk.text, { rewriteUrls: 'off' }, inner)
        : await (await import('../sass/compile.js')).compileSass(hunk.text, { name: hunk.type }, inner);
    if (!map || !context.sourceMaps) return text;
    const sources = map.sources?.map((source) => nameFrom(dirname(path), resolve(context.root, source ?? '')));
    return `${text}\n/*# sourceMappingURL=data:application/json;base64,${Buffer.from(JSON.stringify({ ...map, sources })).toString('base64')} */`;
  } finally {
    context.recorder.absorb(inner.recorder.reads);
    context.effects.warnings.push(...inner.effects.warnings);
  }
}

/** A URL is relative even without `./`. Failing that it may name a package's file, as other bundlers allow. */
async function findNamed(
  name: string,
  importer: string,
  build: PluginBuild,
  { context, lookups }: Loading,
): Promise<string | undefined> {
  const beside = resolve(dirname(importer), name);
  if (context.exists(beside)) return beside;
  lookups.note(name, dirname(importer));
  return (await build.resolve(name, { kind: 'import-statement', resolveDir: dirname(importer) })).path || undefined;
}

/** Publishes what `new URL(…, import.meta.url)` names, and warns of what cannot work. */
async function editsOf(
  text: string,
  path: string,
  loader: Loader,
  loading: Loading,
  find: (name: string) => Promise<string | undefined>,
): Promise<Edit[]> {
  const { context, define, publisher } = loading;
  const file = context.nameOf(path);
  const warn = (start: number, message: string, cure: string): void =>
    context.warn(message, locateOffset(file, text, start), cure);
  // Written out where it is used: defined as a whole, it would be a module that every other one imports.
  const edits: Edit[] = [];
  const fields = Object.entries(define).flatMap(([name, value]) =>
    name.startsWith('import.meta.env.') ? `${name.split('.')[3]}: ${value}` : [],
  );
  const undefinedUses =
    'import.meta.env' in define ? [] : variablesOfModule(text).filter(({ name }) => !(name in define));
  for (const { name, start, end } of await inCode(undefinedUses, text, loader)) {
    edits.push({ start, end, text: `Object({ ${fields.join(', ')} })` });
    if (name !== 'import.meta.env' && !name.includes('?') && !isVendored(file))
      warn(
        start,
        `${name} is undefined`,
        `Give it a value in the filter: define: { '${name}': JSON.stringify(value) }.`,
      );
  }
  const urls = urlsOfModule(text).filter((url) => isRelative(url.path) && !/(^|\/)\.{0,2}$/.test(url.path));
  for (const { start, end, path: url, computed, worker } of await inCode(urls, text, loader)) {
    const [name, suffix] = splitUrl(url);
    const found = computed ? undefined : await find(decodePath(name));
    const isCode = found !== undefined && extensionOf(found) in SCRIPTS;
    if (!found || !(isCode || [path, context.path].some((source) => mayPublish(found, source, context.job.settings)))) {
      const cause = computed ? 'is computed' : found ? 'is outside the source folders and packages' : 'does not exist';
      warn(
        start,
        `${url} ${cause}, so no file is published for this URL`,
        'Name one file of the project in a plain string.',
      );
      continue;
    }
    const mark = isCode
      ? markOfUrl(worker ?? 'file', publisher.worker(found, worker !== 'classic'))
      : markOfUrl('file', publisher.copy(found));
    const lines = '\n'.repeat(text.slice(start, end).split('\n').length - 1);
    edits.push({
      start,
      end,
      text: `new URL(${mark}${suffix && !worker ? ` + ${JSON.stringify(suffix)}` : ''}${lines})`,
    });
  }
  return edits;
}

/** Those of the spans that are code, and not part of a comment or a string: the ones in which esbuild replaces a name. */
async function inCode<Span extends { start: number; end: number }>(
  spans: readonly Span[],
  text: string,
  loader: Loader,
): Promise<Span[]> {
  if (spans.length === 0) return [];
  const probe = await applyEdits(
    text,
    spans.map(({ start, end }, index) => ({ start, end, text: `__probe${index}()` })),
  );
  const define = Object.fromEntries(spans.map((_, index) => [`__probe${index}`, `__code${index}_`]));
  const { code } = await loadEsbuild()
    .transform(probe.text, { loader, define, logLevel: 'silent' })
    .catch(() => ({ code: undefined }));
  return spans.filter((_, index) => code?.includes(`__code${index}_`) ?? true);
}
