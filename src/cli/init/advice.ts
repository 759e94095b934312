import { posix } from 'node:path';
import { CACHE_FOLDER } from '../../cache/folder.js';
import { MANIFEST_NAME } from '../../config/checking/settings.js';
import { isRecord } from '../../config/checking/shapes.js';
import { settingsAdviceFor } from './django-advice.js';
import { UNKNOWN_ARGUMENTS } from './flask-app.js';
import type { Plan, Proposal } from './proposal.js';
import { hasOwnBundles, outputFolderOf, type Survey } from './survey.js';

const PIP = 'pip install ./node_modules/assetwright/clients/python';

/** How each of Express's usual engines prints a value without escaping it. */
const UNESCAPED = {
  ejs: '<%- $ %>',
  pug: '!= $',
  hbs: '{{{$}}}',
  'express-handlebars': '{{{$}}}',
  nunjucks: '{{ $ | safe }}',
};

/** What is left to do after `init`. */
export function adviceFor(project: Survey, plan: Plan): string[] {
  const lines = [''];
  if (project.failure) lines.push(guessNoteOf(project));
  lines.push(...plan.notes, ...stepsOf(project, plan), '', ...gitignoreOf(project));
  if (!project.site) lines.push('', ...usageOf(project, plan), ...replacementsOf(project, plan));
  return lines;
}

function stepsOf(project: Survey, plan: Plan): string[] {
  const { framework, python, site, packages } = project;
  const steps: string[] = [];
  if (python?.endsWith(UNKNOWN_ARGUMENTS))
    steps.push('First: give the factory its arguments, in the "python" setting.');
  const needed = [...compilersFor(project, plan.bundles), ...(plan.packages ?? [])];
  const missing = needed.filter((name) => !packages.has(name.replace(/@\d+$/, '')));
  if (missing.length > 0) steps.push(`First: npm install --save-dev ${missing.join(' ')}`);
  if (site?.generator) steps.push(`First: ${site.generator}, which writes the pages to ${site.html}/`);
  if (framework === 'express' && !hasOwnBundles(project) && !site)
    steps.push('Next: start your server, whose middleware builds by itself. To deploy: assets build');
  else steps.push('Next: assets dev while you work, and assets build to deploy.');
  return steps;
}

function gitignoreOf(project: Survey): string[] {
  const { directory, site } = project;
  const isInherited = hasOwnBundles(project);
  const outputs = [MANIFEST_NAME, 'assets-live.json', 'assets-dev.json'];
  if (!isInherited) outputs.unshift('gen/');
  const ignored = site ? [`${outputFolderOf(site)}/`] : outputs.map((name) => posix.join(directory, name));
  return [
    `Add to .gitignore${isInherited ? ", beside your bundles' outputs" : ''}:`,
    '  node_modules/',
    `  ${CACHE_FOLDER}/`,
    ...ignored.map((name) => `  /${name}`),
  ];
}

function guessNoteOf({ framework, failure }: Survey): string {
  const subject = framework === 'django' ? 'Django' : 'The Flask app';
  return [
    `${subject} could not be started, so the folders and the URL are a guess: ${failure}`,
    'To have them read from its settings, activate its virtual environment, remove the config, and run init again.',
  ].join('\n');
}

/** The packages that the proposed filters, and the files in `{% compress %}` blocks, are compiled with. */
function compilersFor({ packages, usesCompressor, markup }: Survey, bundles: readonly Proposal[]): string[] {
  const filters = bundles.flatMap(filtersIn);
  if (usesCompressor) filters.push(...([...markup.values()].join().match(/(?<=\.)(s[ac]ss|less)(?=["'])/g) ?? []));
  const needed = new Set<string>();
  for (const filter of filters) {
    if (filter === 'less') needed.add('less');
    if ((filter === 'scss' || filter === 'sass') && !packages.has('sass')) needed.add('sass-embedded');
    if (isRecord(filter) && Array.isArray(filter.plugins))
      for (const name of ['postcss', 'tailwindcss', ...filter.plugins]) needed.add(name);
  }
  const isTailwind3 = !needed.has('@tailwindcss/postcss');
  return [...needed].map((name) => (name === 'tailwindcss' && isTailwind3 ? 'tailwindcss@3' : name));
}

function filtersIn(bundle: unknown): unknown[] {
  if (!isRecord(bundle)) return [];
  const nested = [bundle.contents].flat().flatMap(filtersIn);
  return [bundle.filters ?? [], nested].flat();
}

const isLaravel = ({ markup }: Survey): boolean => [...markup.keys()].some((name) => name.endsWith('.blade.php'));

/** How a template asks for the tags of some bundles. */
function callFor(project: Survey, names: readonly string[]): string {
  const { framework } = project;
  const quoted = names.map((name) => JSON.stringify(name));
  if (framework === 'django') return `{% asset_tags ${quoted.join(' ')} %}`;
  if (framework === 'flask') return `{{ asset_tags(${quoted.join(', ')}) }}`;
  if (isLaravel(project)) return `{!! asset_tags(${quoted.join(', ')}) !!}`;
  return framework === 'php' ? `<?= asset_tags(${quoted.join(', ')}) ?>` : `the tags of ${quoted.join(', ')}`;
}

function replacementsOf(project: Survey, { replacements }: Plan): string[] {
  return [...replacements].flatMap(([file, runs]) => [
    '',
    `In ${file}${project.framework === 'django' ? ', add {% load assetwright %} and' : ','} replace the tags of`,
    ...runs.map(({ lines: [first, last], bundles }) => {
      const place = first === last ? `line ${first}` : `lines ${first}-${last}`;
      return `  ${place} with ${callFor(project, bundles)}`;
    }),
  ]);
}

/** How templates get their tags. */
function usageOf(project: Survey, { bundles, replacements }: Plan): string[] {
  const { framework } = project;
  const settings = framework === 'django' ? settingsAdviceFor(project) : [];
  if (hasOwnBundles(project)) return webassetsUsageOf(project, settings);
  if (project.usesCompressor) return [...compressorUsageOf(project), ...settings];

  const tagged = bundles.filter(({ type }) => type !== 'images').toSorted((a, b) => rankOf(a) - rankOf(b));
  const names = tagged.length > 0 ? tagged.map(({ name }) => name) : ['app'];
  const load = framework === 'django' ? '{% load assetwright %}' : '';
  const example = replacements.size > 0 ? [] : ['In a template:', `  ${load}${callFor(project, names)}`];
  switch (framework) {
    case 'django':
      return [`Run ${PIP}, and add "assetwright.django" to INSTALLED_APPS.`, ...settings, ...example];
    case 'flask':
      return [`Run ${PIP}, and call assetwright.flask.Assets(app).`, ...example];
    case 'express':
      return expressUsageOf(project, tagged);
    case 'php':
      return [...phpUsageOf(project), ...example];
    default:
      return ['For the tags of a page, read the manifest, or run:', `  assets urls --html ${names.join(' ')}`];
  }
}

/** A page loads its stylesheets, then its libraries, then its own scripts. */
function rankOf({ type, name }: Proposal): number {
  if (type === 'css') return 0;
  return /^vendors?$/.test(name) ? 1 : 2;
}

function webassetsUsageOf({ directory }: Survey, settings: readonly string[]): string[] {
  const lines = [
    `Run ${PIP}, and call assetwright.webassets.prebuilt(env)`,
    'where the environment is made. Templates stay as they are:',
    '  {% assets "name" %}…{% endassets %}',
  ];
  if (settings.length > 0)
    lines.push(`Set ASSETWRIGHT_MANIFEST to ${posix.join(directory, MANIFEST_NAME)}.`, ...settings);
  return lines;
}

function compressorUsageOf({ framework }: Survey): string[] {
  return [
    `Run ${PIP}. Templates stay as they are.`,
    framework === 'django'
      ? 'In INSTALLED_APPS, replace "compressor" with "assetwright.compressor".'
      : 'Call assetwright.flask.Assets(app) in place of the extension that gave the compress tag.',
  ];
}

function expressUsageOf({ directory, templates, packages }: Survey, bundles: readonly Proposal[]): string[] {
  const manifest = posix.join(directory, MANIFEST_NAME);
  const globs = templates.map((folder) => `${folder}/**`);
  const printed = Object.entries(UNESCAPED).find(([engine]) => packages.has(engine))?.[1] ?? '$';
  return [
    "Import { assets } from 'assetwright/middleware', and add:",
    `  app.use(assets(${JSON.stringify({ manifest, reload: { globs } })}));`,
    'In a route:',
    ...bundles.map(({ name, type }) => `  request.page.${type === 'css' ? 'css' : 'lib'}("${name}");`),
    "In a template's head, and at the end of its body:",
    ...['page.topOutput', 'page.bottomOutput'].map((value) => `  ${printed.replace('$', value)}`),
  ];
}

function phpUsageOf(project: Survey): string[] {
  return [
    'Copy assets.php from node_modules/assetwright/docs/guides/php.md. For live reload, in the layout:',
    isLaravel(project)
      ? "  {!! app()->isLocal() ? asset_live_tag() : '' !!}"
      : "  <?= PHP_SAPI === 'cli-server' ? asset_live_tag() : '' ?>",
  ];
}
