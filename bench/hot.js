// From a save to the updated component in Chromium, under `assets dev --hot` and under Vite alone.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { ASSETS, environment, execute, median, row } from './measure.js';
import { SOURCES } from './modules.js';
import { launchChromium } from './saves.js';
import { generate, WORK } from './site.js';

const LABEL = 'static/js/Label.tsx';
const label = (n) => `export function Label() { return <b>save ${n}</b>; }`;
const REACT = 'import react from "@vitejs/plugin-react";';

function layOut(name) {
  const report = SOURCES['static/js/report.tsx'].replace(/<canvas.*\/>/, '<>$&<Label /></>');
  const site = generate(
    name,
    {},
    {
      ...SOURCES,
      'static/js/report.tsx': `import { Label } from './Label'; ${report}`,
      [LABEL]: label(0),
      'index.html': ['site.ts', 'report.tsx']
        .map((file) => `<script type="module" src="/static/js/${file}"></script>`)
        .join(''),
      'vite.config.mjs': `${REACT} export default { plugins: [react()], cacheDir: '.vite/node_modules' }`,
    },
  );
  const config = `${REACT} const filters = [{ name: 'modules', split: true, plugins: [react()] }, 'minify'];
    const entry = (contents, name) => ({ contents, filters, output: 'gen/' + name + '.%(version)s.js' });
    export default { url: '/', bundles: { site: entry('js/site.ts', 'site'), report: entry('js/report.tsx', 'report') } }`;
  writeFileSync(join(site, 'assets.config.ts'), config);
  return site;
}

/** Gives the process, and the first URL that it prints. */
async function start(cwd, args) {
  const env = { ...environment, NO_COLOR: '1' };
  const child = spawn(process.execPath, args, { cwd, env, stdio: ['ignore', 'pipe', 'inherit'] });
  const url = await new Promise((found) =>
    child.stdout.on('data', (text) => /http:/.test(text) && found(/http:[^\s"]+/.exec(text)?.[0])),
  );
  return { child, url };
}

async function timeSave(site, tab, n) {
  await tab.bringToFront();
  await setTimeout(300);
  const shown = tab.evaluate(`new Promise((done) => {
    const look = () => document.querySelector('b').textContent === 'save ${n}' && done(Date.now());
    new MutationObserver(look).observe(document.body, { subtree: true, childList: true, characterData: true });
  })`);
  await setTimeout(100);
  const saved = Date.now();
  writeFileSync(join(site, LABEL), label(n));
  return (await shown) - saved;
}

export async function hot() {
  const sites = [layOut('hot'), layOut('hot-vite')];
  const ours = await start(sites[0], [ASSETS[1], 'dev', '--hot']);
  const vite = await start(sites[1], [join(WORK, 'node_modules/vite/bin/vite.js'), '--host', '127.0.0.1']);
  const tags = execute([...ASSETS, 'urls', '--html', '--no-build', 'site', 'report'], sites[0]);
  const server = createServer(({ url = '/' }, response) => {
    if (url.startsWith('/gen/'))
      response.setHeader('Content-Type', 'text/javascript').end(readFileSync(join(sites[0], 'static', url)));
    else response.setHeader('Content-Type', 'text/html').end(`${tags}<script src="${ours.url}"></script>`);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');

  const chrome = await launchChromium();
  const tabs = [await chrome.newPage(), await chrome.newPage()];
  for (const [index, url] of [`http://127.0.0.1:${Object(server.address()).port}/`, vite.url].entries()) {
    await tabs[index].goto(url);
    await tabs[index].getByText('save 0').waitFor();
  }
  const times = [[], []];
  for (let n = 1; n <= 30; n++)
    for (const [index, site] of sites.entries()) times[index].push(await timeSave(site, tabs[index], n));
  await chrome.close();
  server.close();
  for (const { child } of [ours, vite]) child.kill('SIGKILL');
  const [own, bare] = times.map(median);
  row('`dev --hot`, save to updated React component in Chromium', `${own} ms`, `\`vite\`: ${bare} ms`, own / bare);
}
