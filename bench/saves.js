// From a save to its result, under `assets watch`.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync, watch, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { chromium } from 'playwright-core';
import { editSource } from './builds.js';
import { ASSETS, environment, execute, median, row } from './measure.js';
import { generate, layOut, WORK } from './site.js';

export async function watching(cwd, flags, task) {
  const child = spawn(ASSETS[0], [ASSETS[1], 'watch', ...flags], {
    cwd,
    env: environment,
    stdio: ['ignore', 'pipe', 'inherit'],
  });
  await new Promise((ready) => child.stdout.on('data', (text) => text.includes('Watching') && ready(text)));
  try {
    return await task();
  } finally {
    child.kill();
    await once(child, 'exit');
  }
}

export const launchChromium = () =>
  chromium.launch({
    executablePath: process.env.CHROMIUM ?? '/usr/bin/chromium',
    args: ['--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1'],
  });

export async function medianOf(rounds, task) {
  const times = [];
  for (let round = 1; round <= rounds; round++) {
    await setTimeout(500);
    const start = performance.now();
    await task(round);
    times.push(performance.now() - start);
  }
  return median(times);
}

export function published(folder, save) {
  return new Promise((resolve) => {
    const watcher = watch(
      join(folder, 'static'),
      (_, name) => name === 'assets-manifest.json' && resolve(watcher.close()),
    );
    save();
  });
}

export async function script() {
  const site = layOut('ours');
  const time = await watching(site, [], () => medianOf(30, () => published(site, () => editSource(site))));
  row('`watch`, save to published manifest', `${Math.round(time)} ms`);
}

export async function sass() {
  const theme = (n) => `$primary: rgb(${n}, 90, 120);\n@import "bootstrap/scss/bootstrap";\n`;
  const site = generate(
    'sass',
    { bundles: { theme: { contents: 'theme.scss', filters: 'scss', output: 'gen/theme.%(version)s.css' } } },
    { 'static/theme.scss': theme(0) },
  );
  const save = (n) => writeFileSync(join(site, 'static/theme.scss'), theme(n));
  const ours = await watching(site, [], () => medianOf(9, (n) => published(site, () => save(n))));
  const { initAsyncCompiler, Logger } = createRequire(join(WORK, 'package.json'))('sass-embedded');
  const compiler = await initAsyncCompiler();
  const bare = await medianOf(9, (n) =>
    compiler.compileStringAsync(theme(n), {
      loadPaths: [join(WORK, 'node_modules')],
      quietDeps: true,
      logger: Logger.silent,
    }),
  );
  await compiler.dispose();
  row(
    '`watch`, one edit in a Bootstrap theme',
    `${Math.round(ours)} ms`,
    `running Sass compiler: ${Math.round(bare)} ms`,
    ours / bare,
  );
}

export async function browser() {
  const style = (n) => `p { width: ${n}px }\n${'.rule { color: red; margin: 0 auto }\n'.repeat(500)}`;
  const site = generate(
    'live',
    { url: '/', bundles: { style: { contents: 'a.css', filters: 'minify', output: 'gen/a.%(version)s.css' } } },
    { 'static/a.css': style(0) },
  );
  const read = (name) => readFileSync(join(site, 'static', name));
  const time = await watching(site, ['--reload'], async () => {
    const html = `<link rel="icon" href="data:,">${execute([...ASSETS, 'urls', '--html', 'style'], site)}<p></p><script src="${JSON.parse(String(read('assets-live.json'))).script}"></script>`;
    const server = createServer(({ url }, response) =>
      response.setHeader('Content-Type', url === '/' ? 'text/html' : 'text/css').end(url === '/' ? html : read(url)),
    );
    await once(server.listen(0, '127.0.0.1'), 'listening');
    const chrome = await launchChromium();
    const tab = await chrome.newPage();
    await tab.goto(`http://127.0.0.1:${Object(server.address()).port}/`);
    const result = await medianOf(30, (n) => {
      writeFileSync(join(site, 'static/a.css'), style(n));
      return tab.evaluate(
        `new Promise(function look(done) { getComputedStyle(document.querySelector('p')).width === '${n}px' ? done() : setTimeout(look, 1, done) })`,
      );
    });
    await chrome.close();
    server.close();
    return result;
  });
  row('`watch --reload`, save to swapped stylesheet in Chromium', `${Math.round(time)} ms`);
}
