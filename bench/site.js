// The site that is measured: ten real libraries in five bundles.
import { execFileSync } from 'node:child_process';
import { cpSync, existsSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';

export const WORK = join(import.meta.dirname, '.work');

const LIBRARIES = {
  '@fortawesome/fontawesome-free': '6.7.2',
  bootstrap: '5.3.3',
  codemirror: '5.65.18',
  d3: '7.9.0',
  jquery: '3.7.1',
  'jquery-ui-dist': '1.13.3',
  leaflet: '1.9.4',
  lodash: '4.17.21',
  moment: '2.30.1',
  select2: '4.0.13',
};

const BUNDLES = {
  'base.js': [
    'jquery/dist/jquery.js',
    'jquery-ui-dist/jquery-ui.js',
    'bootstrap/dist/js/bootstrap.bundle.js',
    'lodash/lodash.js',
    'moment/moment.js',
    'select2/dist/js/select2.js',
  ],
  'locales.js': ['moment/locale/*.js'],
  'editor.js': ['codemirror/lib/codemirror.js', 'codemirror/addon/mode/*.js', 'codemirror/mode/*/*.js'],
  'maps.js': ['d3/dist/d3.js', 'leaflet/dist/leaflet-src.js'],
  'styles.css': [
    'bootstrap/dist/css/bootstrap.css',
    'fontawesome-free/css/all.css',
    'jquery-ui-dist/jquery-ui.css',
    'select2/dist/css/select2.css',
    'leaflet/dist/leaflet.css',
    'codemirror/lib/codemirror.css',
    'codemirror/theme/*.css',
  ],
};

/** The small file that the edit rows change. */
export const EDITED = 'static/moment/locale/de.js';

const MODULE_LIBRARIES = {
  '@hotwired/turbo': '8',
  '@tailwindcss/cli': '4',
  '@tailwindcss/postcss': '4',
  '@vitejs/plugin-react': '6',
  alpinejs: '3',
  'chart.js': '4.5.1',
  'date-fns': '4',
  'lodash-es': '4',
  react: '19',
  'react-dom': '19',
  tailwindcss: '4',
  three: '0.180',
};

const PEERS = { '@11ty/eleventy-img': '6', sharp: '0.35', 'sass-embedded': '1.109.0', terser: '5.44.0', vite: '8.4.4' };

export function installPackages() {
  const description = JSON.stringify({ private: true, dependencies: { ...LIBRARIES, ...MODULE_LIBRARIES, ...PEERS } });
  const path = join(WORK, 'package.json');
  if (existsSync(join(WORK, 'node_modules/vite')) && readFileSync(path, 'utf8') === description) return;
  write(WORK, { 'package.json': description });
  execFileSync('npm', ['install', '--ignore-scripts', '--no-audit', '--no-fund', '--silent'], { cwd: WORK });
}

/** Unpacks Debian packages, which needs no root, and returns the path of a folder in them. */
function unpack(name, packages, inner) {
  const folder = join(WORK, name);
  if (!existsSync(join(folder, inner))) {
    mkdirSync(folder, { recursive: true });
    execFileSync('apt-get', ['download', '-qq', ...packages], { cwd: folder, stdio: 'pipe' });
    for (const file of readdirSync(folder)) execFileSync('dpkg', ['-x', file, '.'], { cwd: folder });
  }
  return join(folder, inner);
}

/** Returns the folder for PYTHONPATH. */
export function installWebassets() {
  const packages = ['python3-webassets', 'python3-rcssmin', 'python3-rjsmin', 'python3-six'];
  return unpack('debian', packages, 'usr/lib/python3/dist-packages');
}

export const installPhotos = () => unpack('backgrounds', ['mate-backgrounds'], 'usr/share/backgrounds/mate/nature');

function write(folder, files) {
  for (const [name, text] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), text);
  }
}

/** A site that is made of these files alone. */
export function generate(name, config, files) {
  const folder = join(WORK, name);
  rmSync(folder, { recursive: true, force: true });
  write(folder, { ...files, 'assets.config.ts': `export default ${JSON.stringify(config)};\n` });
  return folder;
}

/** Lays out a site of its own for one contender. `copies` repeats the libraries and the bundles. */
export function layOut(name, { copies = 1, engine = undefined } = {}) {
  const folder = join(WORK, name);
  rmSync(folder, { recursive: true, force: true });
  const bundles = {};
  for (let copy = 0; copy < copies; copy++) {
    const [prefix, suffix] = copies === 1 ? ['', ''] : [`copy${copy}/`, copy];
    for (const library of Object.keys(LIBRARIES)) {
      cpSync(join(WORK, 'node_modules', library), join(folder, 'static', prefix, basename(library)), {
        recursive: true,
        filter: (path) => !/\/(svgs|src|metadata|fp)$/.test(path),
      });
    }
    for (const [file, contents] of Object.entries(BUNDLES)) {
      const [stem, type] = file.split('.');
      bundles[stem + suffix] = {
        contents: contents.map((item) => prefix + item),
        filters: [{ name: 'minify', engine }],
        output: `gen/${stem}${suffix}.%(version)s.${type}`,
        requires: stem === 'locales' ? [`base${suffix}`] : [],
      };
    }
  }
  writeFileSync(join(folder, 'bundles.json'), JSON.stringify(bundles));
  writeFileSync(join(folder, 'assets.config.ts'), `export default ${JSON.stringify({ bundles }, null, 2)};\n`);
  return folder;
}

/** Removes all that any contender wrote. */
export function reset(folder) {
  for (const name of [
    '.assets-cache',
    'static/gen',
    'dist',
    'static/assets-manifest.json',
    'static/.webassets-cache',
    'static/webassets.json',
  ]) {
    rmSync(join(folder, name), { recursive: true, force: true });
  }
}
