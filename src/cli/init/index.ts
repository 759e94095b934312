import { existsSync, mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join, relative, resolve } from 'node:path';
import { isRecord } from '../../config/checking/shapes.js';
import { CONFIG_NAMES } from '../../config/loading/find.js';
import { DefinitionError } from '../../support/errors.js';
import type { CommandContext } from '../context.js';
import { adviceFor } from './advice.js';
import { MOVING_GUIDE, planFromBundler } from './from-bundler.js';
import { planFromTags } from './from-tags.js';
import { guessPlan } from './guess.js';
import { Code, type Plan, type Proposal } from './proposal.js';
import type { Survey } from './survey.js';
import { hasOwnBundles, survey } from './survey.js';

const SAMPLES = {
  'js/main.js': "document.documentElement.classList.add('js');\n",
  'css/main.css': 'body {\n  font-family: system-ui, sans-serif;\n}\n',
};

/** Writes a config that fits the project and builds at once. It never overwrites a file. */
export async function init({ terminal, config }: CommandContext): Promise<number> {
  const path = resolve(config ?? 'assets.config.ts');
  const root = dirname(path);
  const existing = [path, ...CONFIG_NAMES.map((name) => join(root, name))].find(existsSync);
  if (existing)
    throw new DefinitionError({
      message: `${relative('.', existing)} already exists`,
      cure: 'Edit it, or remove it to start again.',
    });
  if (!/\.m?[jt]s$/.test(path))
    throw new DefinitionError({
      message: 'init writes a TypeScript or JavaScript config',
      cure: 'Leave out -c, or name a .ts file.',
    });

  mkdirSync(root, { recursive: true });
  const project = await survey(root);
  const created = [path];
  for (const [name, text] of project.isEmpty ? Object.entries(SAMPLES) : []) {
    const sample = join(root, project.directory, name);
    mkdirSync(dirname(sample), { recursive: true });
    writeFileSync(sample, text, { flag: 'wx' });
    project.sources.set(name, text);
    created.push(sample);
  }
  const plan = planFor(project);
  writeFileSync(path, configOf(project, plan), { flag: 'wx' });
  terminal.inform([...created.map((each) => `created ${relative('.', each)}`), ...adviceFor(project, plan)].join('\n'));
  return 0;
}

/** Whether something other than the config defines the bundles. */
const needsNoBundles = (project: Survey): boolean =>
  hasOwnBundles(project) || project.usesCompressor || project.site !== undefined;

function planFor(project: Survey): Plan {
  const { bundler } = project;
  const notes = bundler ? [`Found ${bundler.file}. To move what ${bundler.tool} builds too, see ${MOVING_GUIDE}.`] : [];
  if (needsNoBundles(project)) return { bundles: [], replacements: new Map(), notes };
  if (bundler) return planFromBundler(bundler, project);
  const plan = planFromTags(project) ?? guessPlan(project);
  const contents = project.images.map((folder) => `${folder}/**`);
  if (contents.length > 0) plan.bundles.push({ name: 'images', type: 'images', contents, filters: [] });
  return plan;
}

const keyOf = (name: string): string => (/^[a-z$][\w$]*$/i.test(name) ? name : literal(name));

function literal(value: unknown): string {
  if (value instanceof Code) return value.text;
  if (Array.isArray(value)) return `[${value.map(literal).join(', ')}]`;
  if (isRecord(value))
    return `{ ${Object.entries(value)
      .map(([key, each]) => `${keyOf(key)}: ${literal(each)}`)
      .join(', ')} }`;
  return typeof value === 'string'
    ? `'${JSON.stringify(value).slice(1, -1).replaceAll('\\"', '"').replaceAll("'", "\\'")}'`
    : String(value);
}

function settingsOf(project: Survey, plan: Plan): Record<string, unknown> {
  const { framework, django, directory, url, include, templates, site, usesCompressor } = project;
  if (site) return { html: site.html, directory: site.html === 'dist' ? 'build' : 'dist' };
  const python = project.python ?? (django && (usesCompressor || plan.needsDjango) ? 'django' : undefined);
  // The other bundler's entries come first, since its old outputs may have their names.
  const loadPath = plan.loadPath?.length ? [...new Set([...plan.loadPath, directory])] : project.loadPath;
  // Django lists the templates that have blocks by itself.
  const hasTags = hasOwnBundles(project) || (usesCompressor && !django);
  return {
    python,
    // Django's own directory is STATIC_ROOT, which its development server does not serve.
    directory: !python || framework === 'django' ? directory : undefined,
    url: !python || (framework === 'django' && !django) ? url : undefined,
    loadPath: !python && loadPath.length > 0 ? loadPath : undefined,
    include,
    templates: hasTags && templates.length > 0 && templates.map((folder) => `${folder}/**/*`),
    compress: usesCompressor && precompressionOf(django?.compressorStorage ?? ''),
  };
}

/** django-compressor's storages wrote these beside each bundle. */
function precompressionOf(storage: string): string[] | undefined {
  if (storage.includes('Brotli')) return ['brotli'];
  return storage.includes('Gzip') ? ['gzip'] : undefined;
}

function linesOf({ name, type, contents, filters, attributes }: Proposal): string[] {
  const { nomodule, ...known } = attributes ?? {};
  const keys =
    type === 'images'
      ? { merge: false, output: 'gen/%(path)s.%(version)s.%(ext)s' }
      : { filters, output: `gen/${name}.%(version)s.${type}`, ...known, ...(nomodule && { attributes: { nomodule } }) };
  return [
    `    ${keyOf(name)}: {`,
    ...(literal(contents).length < 100
      ? [`      contents: ${literal(contents)},`]
      : ['      contents: [', ...contents.map((each) => `        ${literal(each)},`), '      ],']),
    ...Object.entries(keys).map(([key, value]) => `      ${key}: ${literal(value)},`),
    '    },',
  ];
}

function configOf(project: Survey, plan: Plan): string {
  const { bundles, head } = plan;
  const settings = Object.entries(settingsOf(project, plan)).flatMap(([key, value]) =>
    value ? `  ${key}: ${literal(value)},` : [],
  );
  const entries = bundles.flatMap(linesOf);
  const sources = project.bundler
    ? "contents: 'js/main.js', filters: [{ name: 'modules', split: true }, 'minify']"
    : "contents: ['js/**/*.js'], filters: ['minify']";
  const example = `    // app: { ${sources}, output: 'gen/app.%(version)s.js' },`;
  const body = needsNoBundles(project) ? [] : ['  bundles: {', ...(entries.length > 0 ? entries : [example]), '  },'];
  return [
    ...(head?.imports ?? []),
    "import { defineConfig } from 'assetwright';",
    '',
    ...(head ? [`const modules = ${literal(head.modules)};`, ''] : []),
    'export default defineConfig({',
    ...settings,
    ...body,
    '});',
    '',
  ].join('\n');
}
