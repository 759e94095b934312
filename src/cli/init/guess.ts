// Proposes bundles from the names of files, for a project whose templates name none.

import { posix } from 'node:path';
import { isModule } from '../../languages/js/script.js';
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
  const bundles = proposeBundles(project, workers);
  const notes = [
    bundles.length > 0 &&
      !project.isEmpty &&
      'No template names a script or a stylesheet, so the bundles are a guess from file names. Check their order.',
    bundles.length === 0 &&
      `No script or stylesheet was found in ${project.directory}/. Define a bundle; if its sources are elsewhere, set loadPath.`,
    workers.length > 0 && `Left out, because they are workers: ${workers.join(', ')}`,
  ];
  return { bundles, replacements: new Map(), notes: notes.filter((note) => typeof note === 'string') };
}

const TAILWIND = /@tailwind\s|@import\s+["']tailwindcss/;

export function tailwindFiltersFor(texts: readonly string[]): unknown[] {
  const own = texts.filter((text) => TAILWIND.test(text));
  const plugin = own.some((text) => text.includes('@tailwind')) ? 'tailwindcss' : '@tailwindcss/postcss';
  return own.length > 0 ? [{ name: 'postcss', plugins: [plugin] }] : [];
}

function workersOf({ sources, markup }: Survey): string[] {
  const uses = [...markup.values(), ...sources.values()].flatMap(
    (text) => text.match(/(?:\bnew (?:Shared)?Worker|serviceWorker\s*\.register|[wW]orklet\.addModule)\([^)]*/g) ?? [],
  );
  return [...sources].flatMap(([name, text]) => {
    const named = new RegExp(`["'\`/=]${escapeRegExp(posix.basename(name))}\\b`);
    const isWorker = rankOf(name) === undefined && /^\s*(self\.)?importScripts\(/m.test(text);
    return isWorker || uses.some((each) => named.test(each)) ? name : [];
  });
}

function proposeBundles({ sources }: Survey, apart: readonly string[]): Proposal[] {
  const textOf = (name: string): string => sources.get(name) ?? '';
  const all = [...sources.keys()];
  const modules = all.filter((name) => typeOf(name) === 'js' && isModule(textOf(name)));
  const isImported = (name: string, among: readonly string[]): boolean =>
    among.some(
      (other) =>
        other !== name &&
        new RegExp(`(import|from|@use)\\b[^;\\n]*["'/(]${escapeRegExp(posix.parse(name).name)}(\\.\\w+)?["')]`).test(
          textOf(other),
        ),
    );
  const entries = modules.filter(
    (name) => rankOf(name) === undefined && !apart.includes(name) && !isImported(name, modules),
  );

  const sheets = all.filter((name) => typeOf(name) !== 'js');
  const own = sheets.filter((name) => rankOf(name) === undefined);
  const tailwind = sheets.filter((name) => TAILWIND.test(textOf(name)));
  const sass = own.filter((name) => typeOf(name) === 'scss' && !stemOf(name).startsWith('_') && !isImported(name, own));
  // What another tool compiled from these sources is no source.
  const isCompiled = (name: string): boolean =>
    sass.some((each) => stemOf(each) === stemOf(name)) ||
    (tailwind.length > 0 && /^\/\*!?\s*!?\s*tailwindcss v|--tw-[\w-]+\s*:/m.test(textOf(name)));
  const skipped = sheets.filter(
    (name) => typeOf(name) === 'css' && !tailwind.includes(name) && (isCompiled(name) || isImported(name, own)),
  );
  const proposals: Proposal[] = [
    {
      name: 'app',
      type: 'js',
      contents: contentsOf(
        all.filter((name) => typeOf(name) === 'js'),
        [...modules, ...apart],
        'js',
      ),
      filters: ['minify'],
    },
    ...entries.map(
      (name): Proposal => ({
        name: `${name.replace(/^js\/|\.js$/g, '').replaceAll('/', '-')}-module`,
        type: 'js',
        contents: [name],
        filters: [{ name: 'modules', split: true }, 'minify'],
      }),
    ),
    {
      name: 'styles',
      type: 'css',
      contents: [
        ...contentsOf(
          sheets.filter((name) => typeOf(name) === 'css'),
          [...skipped, ...apart],
          'css',
        ),
        ...sass,
      ],
      filters: [...(sass.length > 0 ? ['scss'] : []), ...tailwindFiltersFor(tailwind.map(textOf)), 'minify'],
    },
  ];
  return proposals.filter(({ contents }) => contents.length > 0);
}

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
  const worth = (name: string): number => (name.includes('.bundle') ? -100 : 0) + name.length;
  const chosen = new Map<string, string>();
  for (const name of names.filter((each) => !skipped.includes(each)).sort((a, b) => worth(a) - worth(b))) {
    const key =
      rankOf(name) === undefined
        ? name.replace(/[.-]min(?=\.\w+$)/, '')
        : `${posix.dirname(name)} ${stemOf(name).replace(VARIANT, '')}`;
    if (!chosen.has(key)) chosen.set(key, name);
  }
  const taken = [...chosen.values()].sort(byCodePoint);
  const libraries = taken
    .filter((name) => rankOf(name) !== undefined)
    .sort((a, b) => (rankOf(a) ?? 0) - (rankOf(b) ?? 0));
  const folders = [
    ...new Set(taken.filter((name) => !libraries.includes(name)).map((name) => name.slice(0, name.indexOf('/') + 1))),
  ];
  const isMatched = (name: string): boolean => folders.includes(name.slice(0, name.indexOf('/') + 1));
  return [
    ...libraries,
    ...folders.map((folder) => (folder ? `${folder}**/*.${type}` : `*.${type}`)),
    ...names.filter((name) => isMatched(name) && !taken.includes(name)).map((name) => `!${name}`),
  ];
}
