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
