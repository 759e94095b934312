import { spawn } from 'node:child_process';
import { createHash } from 'node:crypto';
import { once } from 'node:events';
import fs from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join, relative, resolve } from 'node:path';
import { Environment } from 'assetwright';
import { mayShareProcess, runInSharedProcess } from './commands.ts';

export const REPOSITORY = resolve(import.meta.dirname, '../..');
export const BIN = join(REPOSITORY, 'bin/assets.js');
export const SCRATCH = fs.realpathSync(fs.mkdtempSync(join(tmpdir(), 'assetwright-test-')));

export const js = (contents, more = {}) => ({ contents, output: 'gen/app.%(version)s.js', ...more });
export const css = (contents, more = {}) => ({ contents, output: 'gen/app.%(version)s.css', ...more });
export const svg = (id) => `<svg xmlns="http://www.w3.org/2000/svg" id="${id}"/>`;
export const sri = (bytes) => `sha384-${createHash('sha384').update(bytes).digest('base64')}`;

let count = 0;

/** A project in a scratch folder. Names are from its static/ folder. */
export class Site {
  id = `site${count++}`;
  root = join(SCRATCH, this.id);
  env = {};
  bin = BIN;

  constructor(files = {}, bundles = undefined, settings = {}) {
    fs.mkdirSync(this.root);
    for (const [name, content] of Object.entries(files)) this.write(name, content);
    if (bundles) this.configure(bundles, settings);
  }

  path(name) {
    return join(this.root, 'static', name);
  }

  write(name, content) {
    fs.mkdirSync(dirname(this.path(name)), { recursive: true });
    fs.writeFileSync(this.path(name), content);
    return this;
  }

  read(name) {
    return fs.readFileSync(this.path(name), 'utf8');
  }

  has(name) {
    return fs.existsSync(this.path(name));
  }

  remove(name) {
    fs.rmSync(this.path(name), { recursive: true, force: true });
  }

  configure(bundles, settings = {}) {
    return this.script(`export default ${JSON.stringify({ bundles, ...settings }, null, 1)};`);
  }

  script(source) {
    return this.write('../assets.config.ts', source);
  }

  /** Makes this repository's packages the site's own. */
  withPackages() {
    fs.symlinkSync(join(REPOSITORY, 'node_modules'), join(this.root, 'node_modules'), 'junction');
    return this;
  }

  /** An environment in this process, which is quicker than the command where the command is not the point. */
  environment(bundles, settings = {}, log = undefined) {
    return new Environment({ bundles, ...settings }, { root: this.root, log });
  }

  /** Node reads its own variables only at its start, and a package that the config imports would stay loaded. */
  get #needsOwnProcess() {
    const config = this.has('../assets.config.ts') ? this.read('../assets.config.ts') : '';
    const importsPackage = this.has('../node_modules') && /\b(import|require)\b/.test(config);
    const hasStartVariable = Object.keys(this.env).some((name) => name.startsWith('NODE_'));
    return this.bin !== BIN || hasStartVariable || importsPackage;
  }

  build() {
    return this.ok('build');
  }

  start(...args) {
    const child = spawn(process.execPath, [this.bin, ...args], {
      cwd: this.root,
      env: { ...process.env, ...this.env },
    });
    const running = { child, out: '', err: '', ended: once(child, 'close').then(([code]) => code) };
    for (const [stream, name] of [
      [child.stdout, 'out'],
      [child.stderr, 'err'],
    ]) {
      stream.setEncoding('utf8').on('data', (text) => {
        running[name] += text;
      });
    }
    return running;
  }

  async run(...args) {
    if (mayShareProcess() && !this.#needsOwnProcess)
      return runInSharedProcess(args, this.root, { ...process.env, ...this.env });
    const running = this.start(...args);
    const code = await running.ended;
    return { code, out: running.out, err: running.err };
  }

  async ok(...args) {
    const result = await this.run(...args);
    if (result.code !== 0) throw new Error(`assets ${args.join(' ')}: exit ${result.code}\n${result.err}`);
    return result;
  }

  async urls(...args) {
    return (await this.ok('urls', ...args)).out.trim().split('\n');
  }

  nameOf(url) {
    return decodeURIComponent(url.replace(/[?#].*/, '').replace(/^.*?\/static\//, ''));
  }

  /** The text of a bundle's own file, built if it is stale. */
  async built(name = 'app', ...flags) {
    const urls = await this.urls(name, ...flags);
    return this.read(this.nameOf(urls.at(-1)));
  }

  get manifest() {
    return JSON.parse(this.read('assets-manifest.json'));
  }

  /** What the manifest names for a bundle, without building. */
  published(name = 'app') {
    const file = this.has('assets-manifest.json') && this.manifest.bundles[name]?.files.at(-1);
    return file ? this.read(file.path) : '';
  }

  list(name = '.') {
    if (!this.has(name)) return [];
    const entries = fs
      .readdirSync(this.path(name), { recursive: true, withFileTypes: true })
      .filter((entry) => entry.isFile());
    return entries
      .map((entry) => relative(this.path(name), join(entry.parentPath, entry.name)).replaceAll('\\', '/'))
      .sort();
  }

  /** A copy in another folder, with new times and inodes, as a checkout has. */
  copy(...without) {
    const twin = new Site();
    fs.cpSync(this.root, twin.root, { recursive: true, verbatimSymlinks: true });
    for (const name of without) twin.remove(name);
    return twin;
  }
}

export const OUTPUTS = ['gen', 'assets-manifest.json'];
export const CACHE = '../.assets-cache';
