import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import { dirname, join } from 'node:path';
import { Site } from './site.ts';

export const script = (name, more = '') => `<script${more} src="${name}.js"></script>`;
export const steps = (...names) => Object.fromEntries(names.map((name) => [`${name}.js`, `log.push('${name}')`]));

/** Puts a mark in place of each hash. */
export const plain = (html) => html.replace(/-\w{6}\.\w{8}|\.[0-9a-f]{8}(?=\.)/g, '#');

const below = (folder, files) => Object.fromEntries(Object.entries(files).map(([name, text]) => [folder + name, text]));

/** Pages in site/, published to static/. */
export function pages(files, settings = {}) {
  return new Site(below('../site/', files), {}, { html: 'site', directory: 'static', url: '/', ...settings });
}

/** Pages beside the config. */
export function project(files, html = {}) {
  return new Site(below('../', files), {}, { html: { folder: '.', ...html }, directory: 'static' });
}

export function git(cwd, ...args) {
  const identity = ['-c', 'user.name=test', '-c', 'user.email=test@example.invalid'];
  execFileSync('git', [...identity, ...args], { cwd, stdio: 'ignore' });
}

/** What the site publishes under its own name. */
export const published = (site) => site.list().filter((name) => !/^(gen\/|assets-(manifest|site)\.json$)/.test(name));

/** The URLs in the published pages, and in the stylesheets that they load, that lead to no file. */
export function brokenUrls(site) {
  const broken = [];
  const visited = new Set(site.list().filter((name) => name.endsWith('.html')));
  for (const name of visited) {
    for (const [, quoted, inStyle] of site.read(name).matchAll(/(?:src|href)="(.*?)"|url\("?(.*?)"?\)/g)) {
      const target = join(dirname(name), quoted ?? inStyle);
      if (!fs.statSync(site.path(target), { throwIfNoEntry: false })?.isFile()) broken.push(`${name}: ${target}`);
      else if (target.endsWith('.css')) visited.add(target);
    }
  }
  return broken;
}
