import { build } from './build.js';
import type { CommandContext } from './context.js';
import { urls } from './urls.js';

export type Action = (context: CommandContext, names: string[], flags: never) => number | Promise<number>;

type Described = readonly [usage: string, description: string];

export interface CommandSpec {
  description: string;
  argument?: Described;
  options: readonly Described[];
  /** Flags that people expect and the command does not have. It takes them, to say what to use. */
  hiddenOptions?: readonly string[];
  examples: readonly string[];
  /** A command's code is loaded only when it runs. */
  load(): Action | Promise<Action>;
}

const PRODUCTION: Described = ['--production', 'as if debug were false'];
const DEBUG: Described = ['--debug', 'as if debug were true'];
const MANIFEST: Described = ['--manifest <manifest>', 'in place of the manifest setting, such as json:versions.json'];
const OFFLINE: Described = ['--offline', 'take URL sources from the cache; never use the network'];
const JSON_FLAG: Described = ['--json', 'print the result as JSON'];
const WATCHING: readonly Described[] = [
  ['--reload-host <host>', 'listen here (default: 127.0.0.1)'],
  ['--reload-port <port>', 'listen on this port'],
  ['--reload-url <url>', 'where browsers reach it, behind a proxy, a tunnel or a port mapping'],
  ['--reload-origin <origin...>', 'also serve pages of these sites, besides those on loopback'],
  ['--poll', 'look at the files in turn, for containers and network drives'],
];

export const COMMANDS: Readonly<Record<string, CommandSpec>> = {
  build: {
    description: 'build what is stale',
    argument: ['[bundle...]', 'bundles to build, with what they require (default: all)'],
    options: [
      ['-f, --force', 'build without asking the updater'],
      ['--no-cache', 'run every filter again, and keep no result'],
      DEBUG,
      PRODUCTION,
      OFFLINE,
      JSON_FLAG,
      ['-o, --output <bundle file...>', 'write one bundle to this file, outside the manifest'],
      ['-d, --directory <folder>', 'write the outputs and manifests to this folder'],
      MANIFEST,
    ],
    hiddenOptions: ['-w, --watch'],
    examples: ['build', 'build app theme --force', 'build --production --json'],
    load: () => build,
  },
  dev: {
    description: 'build readable files with source maps, and reload pages on each change',
    argument: ['[bundle...]', 'bundles to watch (default: all)'],
    options: [
      ['--hot', "update components and imported stylesheets in place, with the project's Vite"],
      ['--reload [globs...]', 'more files whose change reloads pages'],
      ...WATCHING,
      MANIFEST,
      DEBUG,
      OFFLINE,
    ],
    examples: ['dev', 'dev --hot', "dev --reload 'content/**'"],
    load: async () => (await import('./dev.js')).dev,
  },
  urls: {
    description: 'print the URLs that a page must load, one a line',
    argument: ['<bundle...>', 'bundles, externals or packages'],
    options: [
      JSON_FLAG,
      ['--html', 'print script and link tags'],
      ['--debug', 'list the sources, as if debug were true'],
      PRODUCTION,
      ['--url <base>', "in place of the config's url, such as a CDN's"],
      ['--no-build', 'read the manifest; build nothing'],
      OFFLINE,
    ],
    examples: ['urls app', 'urls theme app --html', 'urls app --no-build'],
    load: () => urls,
  },
  watch: {
    description: 'build, and build again on each change',
    argument: ['[bundle...]', 'bundles to watch (default: all)'],
    options: [
      ['--reload [globs...]', 'reload open pages, also when these files change'],
      ...WATCHING,
      MANIFEST,
      DEBUG,
      PRODUCTION,
      OFFLINE,
    ],
    examples: ['watch', "watch --reload 'templates/**'", 'watch theme --poll'],
    load: async () => (await import('./watch.js')).watch,
  },
  check: {
    description: 'say what is stale and why; exit 1 if anything is; write nothing',
    argument: ['[bundle...]', 'bundles to check (default: all)'],
    options: [PRODUCTION, OFFLINE, JSON_FLAG],
    examples: ['check', 'check --production'],
    load: async () => (await import('./check.js')).check,
  },
  clean: {
    description: 'remove what this tool wrote, or only its old versions',
    options: [
      ['--keep <count>', 'keep this many versions of each output, the current one included'],
      ['--older-than <age>', 'keep the versions that were replaced less long ago, such as 7d'],
      ['--dry-run', 'list the files, and remove nothing'],
    ],
    examples: ['clean', 'clean --keep 3 --older-than 7d --dry-run'],
    load: async () => (await import('./clean.js')).clean,
  },
  inspect: {
    description: 'show what is in each bundle, and why it is stale',
    argument: ['[bundle...]', 'bundles that share a page (default: all)'],
    options: [
      JSON_FLAG,
      ['--columns', 'with --json, print each table as columns'],
      ['--html <file>', 'write one page with a treemap and the dependency graph'],
      PRODUCTION,
      OFFLINE,
    ],
    examples: ['inspect', 'inspect app editor', 'inspect --html report.html'],
    load: async () => (await import('./inspect.js')).inspect,
  },
  init: {
    description: 'read the project, and write a config that builds at once',
    options: [],
    examples: ['init'],
    load: async () => (await import('./init/index.js')).init,
  },
};
