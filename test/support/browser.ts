import fs from 'node:fs';
import { extname, join } from 'node:path';
import { chromium } from 'playwright-core';
import { listen } from './server.ts';
import { SCRATCH } from './site.ts';
import { CHROMIUM } from './tools.ts';

const TYPES = { '.js': 'text/javascript', '.css': 'text/css', '.svg': 'image/svg+xml', '.html': 'text/html' };

let browser = null;
let files = null;
let shared = null;

/** The browser itself ends with the worker. */
export async function closeTabs() {
  files = null;
  shared = null;
  for (const context of (await browser)?.contexts() ?? []) await context.close();
}

/** A tab that notes every error, failed request and refused resource in `problems`. */
export async function newTab() {
  browser ??= chromium.launch({
    executablePath: CHROMIUM,
    args: [
      '--disable-gpu',
      '--disable-quic',
      '--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1, EXCLUDE localhost',
    ],
  });
  const tab = await (await browser).newPage();
  const problems = [];
  tab.on('pageerror', (error) => problems.push(error.message));
  tab.on('console', (message) => message.type() === 'error' && problems.push(message.text()));
  tab.on('requestfailed', (request) => {
    // A shared worker's script and the stream of live reload count as open until the next page cuts them off.
    if (request.failure()?.errorText !== 'net::ERR_ABORTED' || !/hub\.|^blob:|assets-live\.events$/.test(request.url()))
      problems.push(`failed: ${request.url()}`);
  });
  return { tab, problems };
}

/** Serves every site under its id. With `?charset=` it claims that charset, right or not. */
export function fileServer() {
  files ??= listen((request, response) => {
    const url = new URL(request.url, 'http://127.0.0.1');
    const path = join(SCRATCH, decodeURIComponent(url.pathname));
    if (!fs.statSync(path, { throwIfNoEntry: false })?.isFile()) return response.writeHead(404).end();
    const charset = url.searchParams.get('charset');
    response.setHeader('Access-Control-Allow-Origin', '*');
    response.setHeader(
      'Content-Type',
      `${TYPES[extname(path)] ?? 'application/octet-stream'}${charset ? `; charset=${charset}` : ''}`,
    );
    response.end(fs.readFileSync(path));
  });
  return files;
}

const HELPERS = `<script>
  window.css = (selector, property, pseudo) => getComputedStyle(document.querySelector(selector), pseudo).getPropertyValue(property);
  window.image = async (selector, property = 'background-image') =>
    /id=.([\\w-]+)/.exec(await (await fetch(JSON.parse(/url\\((".*?[^\\\\]")\\)/.exec(css(selector, property))[1]))).text())?.[1];
  window.globalsBefore = new Set(Object.getOwnPropertyNames(window));
  window.newGlobals = () => Object.getOwnPropertyNames(window).filter((name) => !globalsBefore.has(name) && !/lobals|playwright/.test(name)).sort();
</script>`;

let pages = 0;

/** Loads URLs as tags, and gives the value of `expression` there. */
export async function probe(site, urls, expression, html = '') {
  const tags = urls.map((url) =>
    /\.css(\?|$)/.test(url) ? `<link rel="stylesheet" href="${url}">` : `<script src="${url}"></script>`,
  );
  return evaluateOn(site, `${tags.join('')}<body>${html}`, expression);
}

/** As `probe`, with the tags that the command prints for these bundles. */
export async function visit(site, names, expression, html = '') {
  return evaluateOn(site, `<body>${html}${(await site.ok('urls', '--html', names)).out}`, expression);
}

export async function evaluateOn(site, markup, expression) {
  const name = `page${pages++}.html`;
  site.write(`../${name}`, `<!doctype html><meta charset="utf-8"><link rel="icon" href="data:,">${HELPERS}${markup}`);
  shared ??= await newTab();
  // A worker of the page before may still be loading. Its failure as that page is left is no problem of this one.
  if (shared.tab.workers().length > 0) await shared.tab.goto('about:blank');
  shared.problems.length = 0;
  await shared.tab.goto(`${(await fileServer()).origin}/${site.id}/${name}`);
  const value = await shared.tab.evaluate(`(async () => (${expression}))()`);
  return shared.problems.length > 0 ? { problems: [...shared.problems] } : value;
}
