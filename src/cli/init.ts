import { existsSync, mkdirSync, readdirSync, writeFileSync } from 'node:fs';
import { dirname, join, relative, resolve } from 'node:path';
import { CONFIG_NAMES } from '../config/loading/find.js';
import { DefinitionError } from '../support/errors.js';
import type { CommandContext } from './context.js';

const KINDS = [
  { bundle: 'app', type: 'js', starter: "document.documentElement.classList.add('js');\n" },
  { bundle: 'styles', type: 'css', starter: 'body {\n  font-family: system-ui, sans-serif;\n}\n' },
] as const;

/** Writes a config that builds at once. It never overwrites a file. */
export function init({ terminal, config }: CommandContext): number {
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

  const directory = ['static', 'public'].find((name) => existsSync(join(root, name))) ?? 'static';
  const created = [path];
  const bundles = KINDS.map(({ bundle, type, starter }) => {
    const folder = join(root, directory, type);
    mkdirSync(folder, { recursive: true });
    if (!readdirSync(folder, { recursive: true, encoding: 'utf8' }).some((name) => name.endsWith(`.${type}`))) {
      created.push(join(folder, `main.${type}`));
      writeFileSync(join(folder, `main.${type}`), starter, { flag: 'wx' });
    }
    return `    ${bundle}: { contents: ['${type}/**/*.${type}'], filters: ['minify'], output: 'gen/${bundle}.%(version)s.${type}' },`;
  });
  const lines = [
    "import { defineConfig } from 'assetwright';",
    '',
    'export default defineConfig({',
    `  directory: '${directory}',`,
    `  url: '${directory === 'public' ? '/' : '/static'}',`,
    '  bundles: {',
    ...bundles,
    '  },',
    '});',
    '',
  ];
  writeFileSync(path, lines.join('\n'), { flag: 'wx' });
  terminal.inform([...created.map((each) => `created ${relative('.', each)}`), 'Next: assets build'].join('\n'));
  return 0;
}
