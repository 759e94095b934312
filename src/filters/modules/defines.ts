import type { Job } from '../../pipeline/job.js';
import { joinUrl } from '../../support/urls.js';
import { definesOfVariables, type ModuleOptions } from './options.js';
import type { UserPlugins } from './plugins/prepare.js';
import { SCRIPT_URL } from './urls.js';

/** The expressions that are replaced in every module: Vite's variables, then the plugins' own, then the filter's. */
export function definesOf(
  options: ModuleOptions,
  plugins: UserPlugins,
  { debug, settings }: Job,
): Record<string, string> {
  const mode = debug ? 'development' : 'production';
  const variables = { MODE: mode, DEV: !!debug, PROD: !debug, SSR: false, BASE_URL: joinUrl(settings.url, '') };
  const define: Record<string, string> = {
    'process.env.NODE_ENV': JSON.stringify(mode),
    ...definesOfVariables(options),
    'import.meta.hot': 'undefined',
    ...Object.fromEntries(
      Object.entries(variables).map(([name, value]) => [`import.meta.env.${name}`, JSON.stringify(value)]),
    ),
    ...(options.format !== 'esm' && { 'import.meta.url': SCRIPT_URL }),
    ...plugins.settings.define,
    ...options.define,
  };
  const fields: string[] = [];
  for (const [name, value] of Object.entries(define)) {
    const field = /^import\.meta\.env\.(\w+)$/.exec(name)?.[1];
    if (field) fields.push(`${field}: ${value}`);
  }
  return { 'import.meta.env': `{ ${fields.join(', ')} }`, ...define };
}
