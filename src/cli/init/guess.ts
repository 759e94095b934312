// Proposes bundles from the names of files, for a project whose templates name none.

import { posix } from 'node:path';
import { isModule } from '../../languages/js/script.js';
import { uniqueBy } from '../../support/collections.js';
import { byCodePoint, escapeRegExp, mayBeVendored, typeOf } from '../../support/paths.js';
import type { Plan, Proposal } from './proposal.js';
import type { Survey } from './survey.js';

/** Libraries that others build on, in the order in which they must run. Any other library comes after them. */
const FOUNDATIONS = [
  /^(reset|normalize|modernizr|polyfill)/,
  /^jquery([.-]\d[\d.]*)?(\.slim)?$/,
  /^(underscore|lodash|moment|popper|tether|react|vue|angular|d3|leaflet)([.-]\d[\d.]*)?$/,
  /^(jquery[.-]ui|bootstrap|backbone|react-dom)\b/,
];
const OTHER_LIBRARY =
  /^(jquery|htmx|alpine|chart|select2|datatables|font-?awesome|foundation|uikit|bulma|pico|axios)\b/;
/** Another build of the same library: `bootstrap.bundle.min.js` and `bootstrap.esm.js` are both `bootstrap`. */
const VARIANT = /(?:[.-](?:min|slim|bundle|esm|umd|rtl)|(?<=^bootstrap)-(?:grid|reboot|utilities))+$/;

const stemOf = (name: string): string => posix.parse(name).name.toLowerCase();

export function guessPlan(project: Survey): Plan {
  const workers = workersOf(project);
  const proposals = [...proposeScripts(project.sources, workers), proposeStyles(project.sources)];
  const bundles = proposals.filter(({ contents }) => contents.length > 0);
  const notes: string[] = [];
  if (bundles.length === 0)
    notes.push(
      `No script or stylesheet was found in ${project.directory}/. Define a bundle; if its sources are elsewhere, set loadPath.`,
    );
  else if (!project.isEmpty)
    notes.push(
      'No template names a script or a stylesheet, so the bundles are a guess from file names. Check their order.',
    );
  if (workers.length > 0) notes.push(`Left out, because they are workers: ${workers.join(', ')}`);
  return { bundles, replacements: new Map(), notes };
}

const TAILWIND = /@tailwind\s|@import\s+["']tailwindcss/;
const TAILWIND_OUTPUT = /^\/\*!?\s*!?\s*tailwindcss v|--tw-[\w-]+\s*:/m;

export function tailwindFiltersFor(texts: readonly string[]): unknown[] {
  const own = texts.filter((text) => TAILWIND.test(text));
  const plugin = own.some((text) => text.includes('@tailwind')) ? 'tailwindcss' : '@tailwindcss/postcss';
  return own.length > 0 ? [{ name: 'postcss', plugins: [plugin] }] : [];
}

function workersOf({ sources, markup }: Survey): string[] {
  const uses = [...markup.values(), ...sources.values()].flatMap(
    (text) => text.match(/(?:\bnew (?:Shared)?Worker|serviceWorker\s*\.register|[wW]orklet\.addModule)\([^)]*/g) ?? [],
  );
  const workers: string[] = [];
  for (const [name, text] of sources) {
    const named = new RegExp(`["'\`/=]${escapeRegExp(posix.basename(name))}\\b`);
    const importsScripts = !isLibrary(name) && /^\s*(self\.)?importScripts\(/m.test(text);
    if (importsScripts || uses.some((each) => named.test(each))) workers.push(name);
  }
  return workers;
}

/** One bundle of the classic scripts, and one for each module that no other imports. */
function proposeScripts(sources: Survey['sources'], workers: readonly string[]): Proposal[] {
  const scripts = [...sources.keys()].filter((name) => typeOf(name) === 'js');
  const modules = scripts.filter((name) => isModule(sources.get(name) ?? ''));
  const entries = modules.filter(
    (name) => !isLibrary(name) && !workers.includes(name) && !isImported(name, modules, sources),
  );
  const contents = contentsOf(scripts, [...modules, ...workers], 'js');
  const proposals: Proposal[] = [{ name: 'app', type: 'js', contents, filters: ['minify'] }];
  for (const entry of entries) {
    const name = `${entry.replace(/^js\/|\.js$/g, '').replaceAll('/', '-')}-module`;
    proposals.push({ name, type: 'js', contents: [entry], filters: [{ name: 'modules', split: true }, 'minify'] });
  }
  return proposals;
}

function proposeStyles(sources: Survey['sources']): Proposal {
  const textOf = (name: string): string => sources.get(name) ?? '';
  const sheets = [...sources.keys()].filter((name) => typeOf(name) !== 'js');
  const own = sheets.filter((name) => !isLibrary(name));
  const tailwind = sheets.filter((name) => TAILWIND.test(textOf(name)));
  const isPartial = (name: string): boolean => stemOf(name).startsWith('_') || isImported(name, own, sources);
  const sass = own.filter((name) => typeOf(name) === 'scss' && !isPartial(name));

  // What another tool compiled from these sources is no source.
  const isFromSass = (name: string): boolean => sass.some((each) => stemOf(each) === stemOf(name));
  const isFromTailwind = (name: string): boolean => tailwind.length > 0 && TAILWIND_OUTPUT.test(textOf(name));
  const plain = sheets.filter((name) => typeOf(name) === 'css');
  const skipped = plain
    .filter((name) => !tailwind.includes(name))
    .filter((name) => isFromSass(name) || isFromTailwind(name) || isImported(name, own, sources));

  const filters = [...tailwindFiltersFor(tailwind.map(textOf)), 'minify'];
  if (sass.length > 0) filters.unshift('scss');
  return { name: 'styles', type: 'css', contents: [...contentsOf(plain, skipped, 'css'), ...sass], filters };
}

function isImported(name: string, importers: readonly string[], sources: Survey['sources']): boolean {
  const stem = escapeRegExp(posix.parse(name).name);
  const statement = new RegExp(`(import|from|@use)\\b[^;\\n]*["'/(]${stem}(\\.\\w+)?["')]`);
  return importers.some((other) => other !== name && statement.test(sources.get(other) ?? ''));
}

const isLibrary = (name: string): boolean => rankOf(name) !== undefined;

/** A library's place among the libraries. Nothing for the project's own code. */
function rankOf(name: string): number | undefined {
  const stem = stemOf(name).replace(VARIANT, '');
  const rank = FOUNDATIONS.findIndex((pattern) => pattern.test(stem));
  if (rank >= 0) return rank;
  // The project's own app.js may lie beside its app.min.js.
  return mayBeVendored(`${posix.dirname(name)}/`) || OTHER_LIBRARY.test(stem) || /third.?party\//.test(name)
    ? FOUNDATIONS.length
    : undefined;
}

/** The libraries by name, in order, and then globs, so that new files join by themselves. */
function contentsOf(names: readonly string[], skipped: readonly string[], type: string): string[] {
  const taken = oneBuildOfEach(names.filter((name) => !skipped.includes(name)));
  const libraries = taken.filter(isLibrary).sort((a, b) => (rankOf(a) ?? 0) - (rankOf(b) ?? 0));
  const topFolderOf = (name: string): string => name.slice(0, name.indexOf('/') + 1);
  const folders = new Set(taken.filter((name) => !isLibrary(name)).map(topFolderOf));
  const globs = [...folders].map((folder) => (folder ? `${folder}**/*.${type}` : `*.${type}`));
  const excluded = names.filter((name) => folders.has(topFolderOf(name)) && !taken.includes(name));
  return [...libraries, ...globs, ...excluded.map((name) => `!${name}`)];
}

/** Of several builds of a file, the one that bundles its dependencies, or else the one with the shortest name. */
function oneBuildOfEach(names: readonly string[]): string[] {
  const costOf = (name: string): number => (name.includes('.bundle') ? -100 : 0) + name.length;
  const originOf = (name: string): string =>
    isLibrary(name)
      ? `${posix.dirname(name)} ${stemOf(name).replace(VARIANT, '')}`
      : name.replace(/[.-]min(?=\.\w+$)/, '');
  const bestFirst = names.toSorted((a, b) => costOf(a) - costOf(b));
  return uniqueBy(bestFirst, originOf).sort(byCodePoint);
}
