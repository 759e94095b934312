// Writes a plan as the text of a config file.

import { isAttributeKey } from '../../config/checking/keys.js';
import { isRecord } from '../../config/checking/shapes.js';
import { Code, type Plan, type Proposal } from './proposal.js';
import { hasOwnBundles, needsNoBundles, outputFolderOf, type Survey } from './survey.js';

export function configOf(project: Survey, plan: Plan): string {
  const { bundles, head } = plan;
  const lines = [...(head?.imports ?? []), "import { defineConfig } from 'assetwright';", ''];
  if (head) lines.push(`const modules = ${literal(head.modules)};`, '');
  lines.push('export default defineConfig({');
  for (const [key, value] of Object.entries(settingsOf(project, plan))) {
    if (value) lines.push(`  ${key}: ${literal(value)},`);
  }
  if (!needsNoBundles(project)) {
    const entries = bundles.length > 0 ? bundles.flatMap(linesOf) : [exampleFor(project)];
    lines.push('  bundles: {', ...entries, '  },');
  }
  return [...lines, '});', ''].join('\n');
}

/** A setting that is false or undefined is not written. */
function settingsOf(project: Survey, plan: Plan): Record<string, unknown> {
  const { framework, django, directory, url, include, templates, site, usesCompressor } = project;
  if (site) return { html: site.html, directory: outputFolderOf(site) };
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

function exampleFor({ bundler }: Survey): string {
  const sources = bundler
    ? "contents: 'js/main.js', filters: [{ name: 'modules', split: true }, 'minify']"
    : "contents: ['js/**/*.js'], filters: ['minify']";
  return `    // app: { ${sources}, output: 'gen/app.%(version)s.js' },`;
}

function linesOf(proposal: Proposal): string[] {
  const { name, contents } = proposal;
  const lines = [`    ${keyOf(name)}: {`];
  if (literal(contents).length < 100) lines.push(`      contents: ${literal(contents)},`);
  else lines.push('      contents: [', ...contents.map((each) => `        ${literal(each)},`), '      ],');
  for (const [key, value] of Object.entries(optionsOf(proposal))) lines.push(`      ${key}: ${literal(value)},`);
  return [...lines, '    },'];
}

function optionsOf({ name, type, filters, attributes = {} }: Proposal): Record<string, unknown> {
  if (type === 'images') return { merge: false, output: 'gen/%(path)s.%(version)s.%(ext)s' };
  const options: Record<string, unknown> = { filters, output: `gen/${name}.%(version)s.${type}` };
  const others: Record<string, unknown> = {};
  for (const [key, value] of Object.entries(attributes)) {
    if (isAttributeKey(key)) options[key] = value;
    else others[key] = value;
  }
  return Object.keys(others).length > 0 ? { ...options, attributes: others } : options;
}

const keyOf = (name: string): string => (/^[a-z$][\w$]*$/i.test(name) ? name : literal(name));

function literal(value: unknown): string {
  if (value instanceof Code) return value.text;
  if (Array.isArray(value)) return `[${value.map(literal).join(', ')}]`;
  if (isRecord(value)) {
    const fields = Object.entries(value).map(([key, each]) => `${keyOf(key)}: ${literal(each)}`);
    return `{ ${fields.join(', ')} }`;
  }
  if (typeof value !== 'string') return String(value);
  const escaped = JSON.stringify(value).slice(1, -1).replaceAll('\\"', '"').replaceAll("'", "\\'");
  return `'${escaped}'`;
}
