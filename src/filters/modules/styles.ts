// The stylesheets that scripts import take the same steps as any other: a compiler, PostCSS, then linking.

import { resolve } from 'node:path';
import type { Plugin, SourceDescription } from 'rolldown';
import type { FilterResult } from '../../config/filter.js';
import { type Hunk, MemoryHunk } from '../../hunks/hunk.js';
import type { Job } from '../../pipeline/job.js';
import { productOf } from '../../pipeline/product.js';
import { openFile, withVendorMap } from '../../pipeline/source.js';
import { runStep } from '../../pipeline/step.js';
import type { StepContext } from '../../pipeline/step-context.js';
import { digestOf } from '../../support/digest.js';
import { AssetError } from '../../support/errors.js';
import { type ModuleBuild, nameOfId, pathOf, splitId } from './build.js';
import type { ModuleOptions } from './options.js';
import type { Sheet } from './result.js';
import { exporting, markOfUrl } from './urls.js';

type BuildParts = Pick<ModuleBuild, 'context' | 'folderAliases' | 'options' | 'publisher' | 'realRoot' | 'sheets'>;

/** A component's styles have their language at the end of a query, as in `App.vue?vue&type=style&lang.scss`. */
export const STYLESHEET = /\.(css|pcss|postcss|s[ac]ss|less|styl|stylus)(\?|$)/;
/** Whatever a CSS Module composes from is one too. */
const CSS_MODULE = /\.module\.(css|pcss|postcss|s[ac]ss|less)(\?|$)|\?composed$/;

export const isPlainStylesheet = (id: string): boolean => splitId(id)[0] === id && !CSS_MODULE.test(id);

/** A sheet as CSS that is ready to be linked. */
export async function openSheet(
  { name, compiled }: Sheet,
  job: Job,
  options: ModuleOptions,
  encoding?: string,
): Promise<Hunk> {
  const path = resolve(job.settings.root, name);
  if (compiled) return new MemoryHunk(compiled.text, { origin: { name, path }, map: compiled.map, type: 'css' });
  return compileSheet(await openSource(job, { name, path }, encoding), languageOf(name), job, options, encoding);
}

const openSource = (job: Job, origin: { name: string; path: string }, encoding?: string): Promise<Hunk> =>
  withVendorMap(job, openFile(job, origin, encoding), encoding);

export const languageOf = (id: string): string =>
  STYLESHEET.exec(splitId(id)[0])?.[1] ?? STYLESHEET.exec(id)?.[1] ?? 'css';

export async function compileSheet(
  source: Hunk,
  language: string,
  job: Job,
  { loadPaths }: ModuleOptions,
  encoding?: string,
): Promise<Hunk> {
  if (language.startsWith('styl'))
    throw new AssetError({
      message: 'Stylus is not supported',
      location: { file: source.origin.name },
      cure: 'Compile it in a stylesheet bundle of its own, with the command filter.',
    });
  const step = async (
    input: Hunk,
    label: string,
    key: unknown,
    options: Record<string, unknown>,
    run: (context: StepContext) => Promise<FilterResult | undefined>,
  ): Promise<Hunk> => {
    const { hunk } = await runStep(job, input, {
      label: `${label} (imported)`,
      key: digestOf([label, key, job.aliasKey]),
      options,
      encoding,
      type: 'css',
      async run(context) {
        const result = await run(context);
        return result === undefined ? {} : productOf(result, context);
      },
    });
    return hunk;
  };

  let hunk = source;
  if (/^(s[ac]ss|less)$/.test(language))
    hunk = await step(hunk, language, loadPaths, { loadPaths }, async (context) =>
      language === 'less'
        ? (await import('../less/compile.js')).compileLess(context.hunk.text, { rewriteUrls: 'off' }, context)
        : (await import('../sass/compile.js')).compileSass(context.hunk.text, { name: language }, context),
    );
  // A postcss filter of the bundle gives the plugins. If it stands at the output stage, it runs there.
  const listed = job.emittedFilters.find(({ name }) => name === 'postcss');
  if (listed?.output) return hunk;
  return step(hunk, 'postcss', listed?.key, { ...listed?.options }, async (context) =>
    (await import('../postcss/compile.js')).runPostcssIfSetUp(context),
  );
}

/** The user's plugins run between these two, so that Vue, for one, scopes what Sass has compiled. */
export function stylePlugins(build: BuildParts): [compile: Plugin, collect: Plugin] {
  const { context, options } = build;
  const job = context.innerJob({ type: 'css', module: false, aliases: build.folderAliases });
  const compiled = new Map<string, { hunk: Hunk; script?: string }>();
  const filter = { id: { include: STYLESHEET, exclude: /[?&](raw|bytes)(&|$)/ } };
  const compile = async (code: string, id: string): Promise<SourceDescription | null> => {
    if (build.sheets.has(id)) return null;
    const path = pathOf(id, build);
    const origin = { name: context.nameOf(path), path };
    const whole = context.exists(path) ? context.readFile(path) : undefined;
    const source =
      whole === code ? await openSource(job, origin, context.encoding) : virtualSheet(atItsLines(code, whole), origin);
    let hunk = await compileSheet(source, languageOf(id), job, options, context.encoding);
    const [, query] = splitId(id);
    let script: string | undefined;
    if (CSS_MODULE.test(id) || query.has('scoped')) {
      const { scopeNames, withImportsInlined } = await import('./css-modules.js');
      const identity = nameOfId(id, build) + digestOf([...query.keys(), query.get('index')]);
      hunk = await withImportsInlined(hunk, job);
      if (CSS_MODULE.test(id)) ({ hunk, script } = await scopeNames(hunk, identity, job));
    }
    compiled.set(id, { hunk, script });
    return { code: hunk.text, map: { mappings: '' }, moduleType: 'js' };
  };
  const collect = async (code: string, id: string): Promise<SourceDescription> => {
    const { hunk, script = '' } = compiled.get(id) ?? {};
    const [, query] = splitId(id);
    const name = context.nameOf(pathOf(id, build));
    // A plugin that scopes selectors keeps the lines, so the map still leads to the right rule.
    const sheet = hunk ? { name, compiled: { text: code, map: hunk.map } } : { name };
    if (query.has('url')) return exporting(markOfUrl('file', build.publisher.stylesheet(sheet)));
    if (query.has('inline') || query.has('sheet')) {
      const parts = await build.publisher.inline(sheet);
      const text = parts
        .map((part) => (typeof part === 'string' ? JSON.stringify(part) : markOfUrl('file', part.key)))
        .join(' + ');
      return exporting(
        query.has('sheet') ? `((sheet) => (sheet.replaceSync(${text}), sheet))(new CSSStyleSheet())` : text,
      );
    }
    build.sheets.set(id, sheet);
    return {
      code: script || 'export default {};',
      map: { mappings: '' },
      moduleType: 'js',
      moduleSideEffects: script ? true : 'no-treeshake',
    };
  };
  return [
    { name: 'assetwright:compile-styles', transform: { filter, handler: compile } },
    { name: 'assetwright:collect-styles', transform: { filter, handler: collect } },
  ];
}

/** A component's styles are moved down to where they stand in its file, so that messages name the right lines. */
export function atItsLines(block: string, file = ''): string {
  const before = file.slice(0, Math.max(file.indexOf(block), 0));
  return '\n'.repeat(before.split('\n').length - 1) + block;
}

/** Its lines are not those of any file, so it is its own source. */
function virtualSheet(text: string, origin: { name: string; path: string }): Hunk {
  const mappings = ['AAAA', ...Array.from(text.matchAll(/\n/g), () => 'AACA')].join(';');
  const map = { version: 3, sources: [`${origin.name}.css`], sourcesContent: [text], names: [], mappings };
  return new MemoryHunk(text, { origin, map, type: 'css' });
}
