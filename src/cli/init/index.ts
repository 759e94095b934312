import { existsSync, mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join, relative, resolve } from 'node:path';
import { CONFIG_NAMES } from '../../config/loading/find.js';
import { DefinitionError } from '../../support/errors.js';
import type { CommandContext } from '../context.js';
import { adviceFor } from './advice.js';
import { configOf } from './config-text.js';
import { MOVING_GUIDE, planFromBundler } from './from-bundler.js';
import { planFromTags } from './from-tags.js';
import { guessPlan } from './guess.js';
import type { Plan } from './proposal.js';
import type { Survey } from './survey.js';
import { needsNoBundles, survey } from './survey.js';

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
