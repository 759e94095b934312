import { posix } from 'node:path';
import { CACHE_FOLDER } from '../../cache/folder.js';
import { MANIFEST_NAME } from '../../config/checking/settings.js';
import { isRecord } from '../../config/checking/shapes.js';
import type { Proposal } from './bundles.js';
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
export function adviceFor(project: Survey, bundles: readonly Proposal[], apart: readonly string[]): string[] {
  const { framework, directory, python, templates, packages } = project;
  const plugins = bundles.flatMap(({ filters }) =>
    filters.flatMap((filter) =>
      isRecord(filter) && Array.isArray(filter.plugins) ? ['postcss', 'tailwindcss', ...filter.plugins] : [],
    ),
  );
  const missing = [...new Set(plugins)]
    .filter((name) => !packages.has(name))
    .map((name) => (name === 'tailwindcss' && !plugins.includes('@tailwindcss/postcss') ? 'tailwindcss@3' : name));
  const isInherited = hasOwnBundles(project);
  const globs = [...templates.map((folder) => `${folder}/**`), ...(framework === 'php' ? ['**/*.php'] : [])];
  const ignored = [...(isInherited ? [] : ['gen/']), MANIFEST_NAME, 'assets-live.json'];
  return [
    '',
    !isInherited &&
      bundles.length === 0 &&
      `No script or stylesheet was found in ${directory}/. Define a bundle; if its sources are elsewhere, set loadPath.`,
    apart.length > 0 && `Left out, because they are workers or apply only to some media: ${apart.join(', ')}`,
    python?.endsWith('("…")') && 'First: give the factory its arguments, in the "python" setting.',
    missing.length > 0 && `First: npm install --save-dev ${missing.join(' ')}`,
    framework === 'express' && !isInherited
      ? 'Next: start your server, whose middleware builds by itself. To deploy: assets build --production'
      : `Next: assets build, or while you work: assets watch --reload${globs.map((glob) => ` '${glob}'`).join('')}`,
    '',
    `Add to .gitignore${isInherited ? ", beside your bundles' outputs" : ''}:`,
    '  node_modules/',
    `  ${CACHE_FOLDER}/`,
    ...ignored.map((name) => `  /${posix.join(directory, name)}`),
    '',
    ...usageOf(project, bundles, globs),
  ].filter((line) => typeof line === 'string');
}

function usageOf(project: Survey, bundles: readonly Proposal[], globs: readonly string[]): string[] {
  const { framework, directory, packages } = project;
  const names =
    bundles.length > 0
      ? bundles.map(({ name }) => name).sort((a, b) => Number(b === 'styles') - Number(a === 'styles'))
      : ['app'];
  const quoted = names.map((name) => JSON.stringify(name));
  const served = framework === 'django' ? [`and list ${directory} in STATICFILES_DIRS.`] : [];
  const manifest = posix.join(directory, MANIFEST_NAME);
  const printed = Object.entries(UNESCAPED).find(([engine]) => packages.has(engine))?.[1] ?? '$';
  return {
    django: [
      `Run ${PIP}, add "assetwright.django" to INSTALLED_APPS,`,
      ...served,
      'In a template:',
      `  {% load assetwright %}{% asset_tags ${quoted.join(' ')} %}`,
    ],
    flask: [
      `Run ${PIP}, and call assetwright.flask.Assets(app). In a template:`,
      `  {{ asset_tags(${quoted.join(', ')}) }}`,
    ],
    express: [
      "Import { assets } from 'assetwright/middleware', and add:",
      `  app.use(assets(${JSON.stringify({ manifest, reload: { globs } })}));`,
      'In a route:',
      ...names.map((name) => `  request.page.${name === 'styles' ? 'css' : 'lib'}("${name}");`),
      "In a template's head, and at the end of its body:",
      ...['page.topOutput', 'page.bottomOutput'].map((value) => `  ${printed.replace('$', value)}`),
    ],
    php: [
      'Copy assets.php from node_modules/assetwright/docs/guides/php.md. In a template:',
      "  <?= PHP_SAPI === 'cli-server' ? asset_live_tag() : '' ?>",
      `  <?= asset_tags(${quoted.join(', ')}) ?>`,
    ],
    other: ['For the tags of a page, read the manifest, or run:', `  assets urls --html ${names.join(' ')}`],
    webassets: [
      `Run ${PIP}, and call assetwright.webassets.prebuilt(env)`,
      'where the environment is made. Templates stay as they are:',
      '  {% assets "name" %}…{% endassets %}',
      ...(served.length > 0 ? [`Set ASSETWRIGHT_MANIFEST to ${manifest},`, ...served] : []),
    ],
  }[hasOwnBundles(project) ? 'webassets' : (framework ?? 'other')];
}
