// How the `html` setting grows with a site.
import { appendFileSync } from 'node:fs';
import { join } from 'node:path';
import { BUILD, cold, execute, here, interleave, MEASURED_BUILD, pause, ratioRow, times, usageOf } from './measure.js';
import { generate } from './site.js';

const LIST_AND_STAT = [process.execPath, '-r', here('usage.cjs'), here('list-and-stat.js'), 'site', 'dist'];

const cpuTimeOf = (command, cwd) => usageOf(command, cwd).cpuMs;

function htmlSite(name, files) {
  const inFolder = files.map(([file, text]) => [`site/${file}`, text]);
  return generate(name, { html: 'site', directory: 'dist' }, Object.fromEntries(inFolder));
}

function editRow(work, cwd, page) {
  // The second build stamps the files that were too fresh for the first.
  execute(BUILD, cwd);
  pause(200);
  execute(BUILD, cwd);
  const contenders = {
    ours: { command: MEASURED_BUILD, cwd, before: () => appendFileSync(join(cwd, 'site', page), '<p>') },
    floor: { command: LIST_AND_STAT, cwd },
  };
  ratioRow(work, interleave(9, contenders, cpuTimeOf), 'ours', 'floor', 'list and stat');
}

export function pages() {
  const page = (n) =>
    `<!doctype html><link rel="stylesheet" href="/site.css"><img src="/logo.svg">${`<p>Page ${n}</p>`.repeat(50)}
    <script src="/lib.js"></script><script src="/site.js"></script><script src="/section${n % 10}.js"></script>`;
  const [few, many] = [1000, 10_000].map((count) =>
    htmlSite(`pages-${count}`, [
      ...['lib', 'site', ...times(10, (n) => `section${n}`)].map((name) => [`${name}.js`, `f("${name}");`]),
      ['site.css', 'p { margin: 0 }'],
      ['logo.svg', '<svg/>'],
      ...times(count, (n) => [`${n % 100}/${n}.html`, page(n)]),
    ]),
  );
  ratioRow(
    '10,000 pages, cold',
    interleave(3, { many: cold(BUILD, many), few: cold(BUILD, few) }),
    'many',
    'few',
    '1,000 pages',
  );
  editRow('10,000 pages, one edited, CPU time', many, '0/0.html');
}

export function pageImages() {
  const image = (n) => `img/${n % 100}/${n}.png`;
  const images = times(20_000, (n) => [image(n), `image ${n}`]);
  const gallery = (page) => times(100, (n) => `<img src="${image(page * 100 + n)}" alt="">`).join('\n');
  const shown = htmlSite('images-shown', [...images, ...times(200, (n) => [`${n}.html`, gallery(n)])]);
  editRow('20,000 images on 200 pages, one page edited, CPU time', shown, '0.html');
  const copied = htmlSite('images-copied', [...images, ['0.html', '<p>']]);
  editRow('20,000 images that no page names, one page edited, CPU time', copied, '0.html');
}

export function tags() {
  const [few, many] = [400, 4000].map((count) =>
    htmlSite(`tags-${count}`, [
      ...times(count, (n) => [`js/${n}.js`, `function f${n}() { return ${n}; }`]),
      ['index.html', times(count, (n) => `<script src="js/${n}.js"></script>`).join('\n')],
    ]),
  );
  const measured = interleave(5, { many: cold(BUILD, many), few: cold(BUILD, few) });
  ratioRow('a page with 4,000 script tags, cold', measured, 'many', 'few', '400 tags');
}
