// ES modules, beside Vite, Rolldown and Tailwind's own watcher.
import { spawn } from 'node:child_process';
import { appendFileSync, readdirSync, readFileSync, statSync, watch, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { rolldown } from 'rolldown';
import { BUILD, cold, environment, execute, interleave, pause, ratioRow, row, sizeRow } from './measure.js';
import { medianOf, published, watching } from './saves.js';
import { generate, WORK } from './site.js';

const entry = (file) => ({
  contents: `js/${file}`,
  filters: [{ name: 'modules', split: true }, 'minify'],
  output: `gen/${file.split('.')[0]}.%(version)s.js`,
});

export const SOURCES = {
  'static/js/shared.ts': `import { debounce, groupBy } from 'lodash-es'; import { format, addDays } from 'date-fns';
    export const tools = { debounce, groupBy, tomorrow: () => format(addDays(new Date(), 1), 'PPPP') };`,
  'static/js/site.ts': `import '@hotwired/turbo'; import Alpine from 'alpinejs'; import { tools } from './shared';
    Alpine.store('tools', tools); Alpine.start(); document.onclick = () => import('./scene');`,
  'static/js/report.tsx': `import { createRoot } from 'react-dom/client'; import Chart from 'chart.js/auto'; import { tools } from './shared';
    const draw = (canvas) => { new Chart(canvas, { type: 'bar', data: { datasets: [{ data: [1, 2, 3] }] } }) };
    createRoot(document.body).render(<canvas title={tools.tomorrow()} ref={draw} />);`,
  'static/js/scene.ts': `import * as THREE from 'three'; const scene = new THREE.Scene();
    scene.add(new THREE.Mesh(new THREE.BoxGeometry(), new THREE.MeshStandardMaterial()));
    new THREE.WebGLRenderer().render(scene, new THREE.PerspectiveCamera());`,
};
const INPUT = ['static/js/site.ts', 'static/js/report.tsx'];

const layOut = () =>
  generate(
    'modules',
    { bundles: { site: entry('site.ts'), report: entry('report.tsx') } },
    {
      ...SOURCES,
      'vite.config.mjs': `export default ${JSON.stringify({ logLevel: 'silent', build: { manifest: true, rollupOptions: { input: INPUT } } })}`,
    },
  );

export function modules() {
  const site = layOut();
  const vite = [process.execPath, join(WORK, 'node_modules/vite/bin/vite.js'), 'build'];
  const times = interleave(15, { ours: cold(BUILD, site), vite: cold(vite, site) });
  execute(BUILD, site);
  ratioRow('cold `build` of the module site', times, 'ours', 'vite', '`vite build`');
  sizeRow('gzipped size of the module site', join(site, 'static/gen'), join(site, 'dist'), 'Vite');
}

export async function moduleSave() {
  const site = layOut();
  const save = (n) => appendFileSync(join(site, INPUT[0]), `\nwindow.edit = ${n};`);
  const ours = await watching(site, [], () => medianOf(15, (n) => published(site, () => save(n))));
  const bare = await medianOf(15, async (n) => {
    save(n);
    const build = await rolldown({
      cwd: site,
      input: INPUT,
      transform: { define: { 'process.env.NODE_ENV': '"production"' } },
    });
    await build.generate({ minify: true, strictExecutionOrder: true });
    await build.close();
  });
  row(
    '`watch`, one edit in the module site',
    `${Math.round(ours)} ms`,
    `running Rolldown: ${Math.round(bare)} ms`,
    ours / bare,
  );
}

export function entries() {
  const [few, many] = [50, 500].map((count) => {
    const names = Array.from({ length: count }, (_, n) => `page${n}.ts`);
    const site = generate(
      `entries-${count}`,
      { bundles: Object.fromEntries(names.map((name) => [name, entry(name)])) },
      {
        'static/js/shared.ts': 'export const seen = new Set();',
        ...Object.fromEntries(
          names.map((name) => [`static/js/${name}`, `import { seen } from './shared'; seen.add('${name}');`]),
        ),
      },
    );
    pause(200);
    execute(BUILD, site);
    pause(200);
    const cache = join(site, '.assets-cache');
    const files = readdirSync(cache, { recursive: true, encoding: 'utf8' });
    return { command: BUILD, cwd: site, bytes: files.reduce((sum, name) => sum + statSync(join(cache, name)).size, 0) };
  });
  ratioRow('500 split entries, nothing changed', interleave(15, { many, few }), 'many', 'few', '50 entries');
  row(
    'their cache',
    `${Math.round(many.bytes / 1000)} kB`,
    `50 entries: ${Math.round(few.bytes / 1000)} kB`,
    many.bytes / few.bytes,
  );
}

export async function tailwind() {
  const page = (n) =>
    `<div class="flex p-${n % 12} text-red-${(n % 9) + 1}00 md:w-${n % 40}">${'<p class="mt-2 italic">Tide</p>'.repeat(40)}</div>`;
  const filters = [{ name: 'postcss', plugins: ['@tailwindcss/postcss'] }, 'minify'];
  const site = generate(
    'tailwind',
    { bundles: { style: { contents: 'a.css', filters, output: 'gen/a.%(version)s.css' } } },
    {
      'static/a.css': '@import "tailwindcss" source(none);\n@source "../templates";',
      ...Object.fromEntries(Array.from({ length: 400 }, (_, n) => [`templates/${n}.html`, page(n)])),
    },
  );
  const save = (n) => writeFileSync(join(site, 'templates/0.html'), `<p class="w-[${n}px]">`);
  const ours = await watching(site, [], () => medianOf(15, (n) => published(site, () => save(n))));

  const output = join(site, 'static/tailwind.css');
  const command = [
    join(WORK, 'node_modules/@tailwindcss/cli/dist/index.mjs'),
    '-i',
    'static/a.css',
    '-o',
    output,
    '--watch=always',
  ];
  const child = spawn(process.execPath, command, { cwd: site, env: environment, stdio: 'ignore' });
  await setTimeout(2000);
  const theirs = await medianOf(
    15,
    (n) =>
      new Promise((resolve) => {
        const watcher = watch(output, () => readFileSync(output).includes(`${n + 100}px`) && resolve(watcher.close()));
        save(n + 100);
      }),
  );
  child.kill();
  row(
    '`watch`, one of 400 templates under Tailwind 4',
    `${Math.round(ours)} ms`,
    `Tailwind's own watcher: ${Math.round(theirs)} ms`,
    ours / theirs,
  );
}
