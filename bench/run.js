// Prints the table of docs/performance.md. Arguments choose groups of rows.
import { cpus, totalmem } from 'node:os';
import { edit, fromNothing, idle } from './builds.js';
import { bundles, files, images, site } from './growth.js';
import { hot } from './hot.js';
import { environment } from './measure.js';
import { entries, moduleSave, modules, tailwind } from './modules.js';
import { pageImages, pages, tags } from './pages.js';
import { photos } from './photos.js';
import { browser, sass, script } from './saves.js';
import { installPackages, installWebassets } from './site.js';

const GROUPS = {
  idle,
  edit,
  watch: script,
  browser,
  sass,
  cold: fromNothing,
  modules,
  'module-save': moduleSave,
  hot,
  entries,
  tailwind,
  large: site,
  bundles,
  files,
  images,
  pages,
  'page-images': pageImages,
  tags,
  photos,
};

installPackages();
environment.PYTHONPATH = installWebassets();
console.log(
  `${cpus().length} cores of ${cpus()[0].model}, ${Math.round(totalmem() / 2 ** 30)} GiB, ${process.platform}, Node ${process.version}\n`,
);
console.log('| work | assetwright | beside | ratio |\n| --- | --- | --- | --- |');
for (const name of process.argv.length > 2 ? process.argv.slice(2) : Object.keys(GROUPS)) await GROUPS[name]();
