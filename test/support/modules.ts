import { Site } from './site.ts';

export const entry = (name, options = { split: true }, more = {}) => ({
  contents: `js/${name}.ts`,
  filters: [{ name: 'modules', ...options }, 'minify'],
  output: `gen/${name}.%(version)s.js`,
  ...more,
});

export const served = (site, bundles, settings) => site.configure(bundles, { url: `/${site.id}/static`, ...settings });

/** A site whose one bundle, `app`, is js/app.ts. */
export const app = (files, options = {}, settings = {}) =>
  served(
    new Site({ '../package.json': '{ "type": "module" }', ...files }),
    { app: entry('app', { split: true, ...options }) },
    settings,
  );

/** The files of an installed package. */
export const installed = (name, files, description = {}) =>
  Object.fromEntries(
    Object.entries({ 'package.json': JSON.stringify({ name, ...description }), ...files }).map(([file, text]) => [
      `../node_modules/${name}/${file}`,
      text,
    ]),
  );
