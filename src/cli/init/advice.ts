import { posix } from 'node:path';
import { CACHE_FOLDER } from '../../cache/folder.js';
import { MANIFEST_NAME } from '../../config/checking/settings.js';
import { isRecord } from '../../config/checking/shapes.js';
import { settingsAdviceFor } from './django-advice.js';
import type { Plan, Proposal } from './proposal.js';
import { hasOwnBundles, type Survey } from './survey.js';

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
  const { framework, directory, python, site } = project;
  const missing = [
    ...missingPackagesOf(project, plan.bundles),
    ...(plan.packages ?? []).filter((name) => !project.packages.has(name)),
  ];
  const isInherited = hasOwnBundles(project);
  const outputs = [...(isInherited ? [] : ['gen/']), MANIFEST_NAME, 'assets-live.json', 'assets-dev.json'];
  const ignored = site
    ? [site.html === 'dist' ? 'build/' : 'dist/']
    : outputs.map((name) => posix.join(directory, name));
  return [
    '',
    project.failure && guessNoteOf(project),
    ...plan.notes,
    python?.endsWith('("…")') && 'First: give the factory its arguments, in the "python" setting.',
    missing.length > 0 && `First: npm install --save-dev ${missing.join(' ')}`,
    site?.generator && `First: ${site.generator}, which writes the pages to ${site.html}/`,
    framework === 'express' && !isInherited && !site
      ? 'Next: start your server, whose middleware builds by itself. To deploy: assets build'
      : 'Next: assets dev while you work, and assets build to deploy.',
    '',
    `Add to .gitignore${isInherited ? ", beside your bundles' outputs" : ''}:`,
    '  node_modules/',
    `  ${CACHE_FOLDER}/`,
    ...ignored.map((name) => `  /${name}`),
    ...(site ? [] : ['', ...usageOf(project, plan), ...replacementsOf(project, plan)]),
  ].filter((line) => typeof line === 'string');
}

function guessNoteOf({ framework, failure }: Survey): string {
  const subject = framework === 'django' ? 'Django' : 'The Flask app';
  return [
    `${subject} could not be started, so the folders and the URL are a guess: ${failure}`,
    'To have them read from its settings, activate its virtual environment, remove the config, and run init again.',
  ].join('\n');
}

function missingPackagesOf({ packages, usesCompressor, markup }: Survey, bundles: readonly Proposal[]): string[] {
  const filtersIn = (bundle: unknown): unknown[] =>
    isRecord(bundle) ? [bundle.filters ?? [], ...[bundle.contents].flat().map(filtersIn)].flat() : [];
  const inBlocks = usesCompressor ? [...markup.values()].join().match(/(?<=\.)(s[ac]ss|less)(?=["'])/g) : [];
  const needed = [...bundles.flatMap(filtersIn), ...(inBlocks ?? [])].flatMap((filter): string[] => {
    if (isRecord(filter) && Array.isArray(filter.plugins)) return ['postcss', 'tailwindcss', ...filter.plugins];
    if (filter === 'scss' || filter === 'sass') return packages.has('sass') ? [] : ['sass-embedded'];
    return filter === 'less' ? ['less'] : [];
  });
  return [...new Set(needed)]
    .filter((name) => !packages.has(name))
    .map((name) => (name === 'tailwindcss' && !needed.includes('@tailwindcss/postcss') ? 'tailwindcss@3' : name));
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

function usageOf(project: Survey, { bundles, replacements }: Plan): string[] {
  const { framework, directory, packages, templates, usesCompressor } = project;
  const globs = templates.map((folder) => `${folder}/**`);
  const tagged = bundles.filter(({ type }) => type !== 'images');
  const rankOf = ({ type, name }: Proposal): number => (type === 'css' ? 0 : /^vendors?$/.test(name) ? 1 : 2);
  const inOrder = tagged.toSorted((a, b) => rankOf(a) - rankOf(b));
  const names = tagged.length > 0 ? inOrder.map(({ name }) => name) : ['app'];
  const load = framework === 'django' ? '{% load assetwright %}' : '';
  const example = replacements.size > 0 ? [] : ['In a template:', `  ${load}${callFor(project, names)}`];
  const served = framework === 'django' ? settingsAdviceFor(project) : [];
  const manifest = posix.join(directory, MANIFEST_NAME);
  const printed = Object.entries(UNESCAPED).find(([engine]) => packages.has(engine))?.[1] ?? '$';
  return {
    django: [`Run ${PIP}, and add "assetwright.django" to INSTALLED_APPS.`, ...served, ...example],
    flask: [`Run ${PIP}, and call assetwright.flask.Assets(app).`, ...example],
    express: [
      "Import { assets } from 'assetwright/middleware', and add:",
      `  app.use(assets(${JSON.stringify({ manifest, reload: { globs } })}));`,
      'In a route:',
      ...inOrder.map(({ name, type }) => `  request.page.${type === 'css' ? 'css' : 'lib'}("${name}");`),
      "In a template's head, and at the end of its body:",
      ...['page.topOutput', 'page.bottomOutput'].map((value) => `  ${printed.replace('$', value)}`),
    ],
    php: [
      'Copy assets.php from node_modules/assetwright/docs/guides/php.md. For live reload, in the layout:',
      isLaravel(project)
        ? "  {!! app()->isLocal() ? asset_live_tag() : '' !!}"
        : "  <?= PHP_SAPI === 'cli-server' ? asset_live_tag() : '' ?>",
      ...example,
    ],
    other: ['For the tags of a page, read the manifest, or run:', `  assets urls --html ${names.join(' ')}`],
    compressor: [
      `Run ${PIP}. Templates stay as they are.`,
      framework === 'django'
        ? 'In INSTALLED_APPS, replace "compressor" with "assetwright.compressor".'
        : 'Call assetwright.flask.Assets(app) in place of the extension that gave the compress tag.',
      ...served,
    ],
    webassets: [
      `Run ${PIP}, and call assetwright.webassets.prebuilt(env)`,
      'where the environment is made. Templates stay as they are:',
      '  {% assets "name" %}…{% endassets %}',
      ...(served.length > 0 ? [`Set ASSETWRIGHT_MANIFEST to ${manifest}.`, ...served] : []),
    ],
  }[hasOwnBundles(project) ? 'webassets' : usesCompressor ? 'compressor' : (framework ?? 'other')];
}
