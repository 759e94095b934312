import { posix } from 'node:path';
import { loadLibrary } from '../support/packages.js';

/** Where a project keeps other people's code, and what its tools generate. */
export const FOREIGN_FOLDERS = [
  '**/{node_modules,site-packages,venv,env,__pycache__,staticfiles}/**',
  '{vendor,storage,var}/**',
];

/** The outermost folders that have one of the usual names for templates, from `root`. */
export function templateFoldersIn(root: string): string[] {
  const found = loadLibrary<typeof import('fast-glob')>('fast-glob').sync(
    '**/{templates,views,jinja2,layouts,partials}',
    {
      cwd: root,
      ignore: [...FOREIGN_FOLDERS, '**/{vendor,tests,test}/**'],
      deep: 6,
      onlyDirectories: true,
      suppressErrors: true,
      followSymbolicLinks: false,
    },
  );
  const outermost = found.filter((name) => !found.some((other) => name.startsWith(`${other}/`)));
  return outermost.sort().sort((a, b) => a.split('/').length - b.split('/').length);
}

/** These lie in template folders too. A server restarts by itself when its Python changes, and the build follows stylesheets. */
const NO_TEMPLATES = ['py', 'pyc', 'scss', 'sass', 'less'];
const UPDATED_BY_VITE = ['js', 'mjs', 'jsx', 'ts', 'tsx', 'vue', 'svelte', 'mdx', 'css'];

/** The files whose change reloads pages under `dev`: those in the usual template folders, and PHP files wherever they are. */
export function templateGlobsIn(root: string, isHot: boolean): string[] {
  const fastGlob = loadLibrary<typeof import('fast-glob')>('fast-glob');
  const escaped = (folders: string[]): string[] => [...new Set(folders)].map(fastGlob.posix.escapePath);

  const otherTypes = isHot ? [...NO_TEMPLATES, ...UPDATED_BY_VITE] : NO_TEMPLATES;
  const anyTemplate = `!(${otherTypes.map((type) => `*.${type}`).join('|')})`;
  const templateFolders = escaped(['templates', 'views', ...templateFoldersIn(root)]);

  const options = { cwd: root, ignore: FOREIGN_FOLDERS, deep: 5, suppressErrors: true, followSymbolicLinks: false };
  const phpFolders = escaped(fastGlob.sync('**/*.php', options).map((name) => posix.dirname(name)));
  return [
    ...templateFolders.map((folder) => `${folder}/**/${anyTemplate}`),
    ...phpFolders.map((folder) => (folder === '.' ? '*.php' : `${folder}/*.php`)),
  ];
}
