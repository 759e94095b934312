// The `html` setting: turns a folder of finished pages into bundles, and says where each page must name them.

import { join, posix } from 'node:path';
import { glob } from '../../cache/glob.js';
import type { Recorder } from '../../cache/recorder.js';
import type { State } from '../../cache/state.js';
import { type PageFacts, type PageUrl, readPage } from '../../languages/html/page.js';
import { plainPathOf } from '../../languages/html/tags.js';
import { isTestedBy } from '../../languages/html/url-tests.js';
import { decodePath, isInside, nameFrom } from '../../support/paths.js';
import { cutIntoRuns } from '../../support/runs.js';
import { isRelative, isUrl, joinUrl, parseUrl } from '../../support/urls.js';
import type { WrittenBundle } from '../checking/bundle-reader.js';
import { Cursor } from '../checking/cursor.js';
import {
  MEDIA_BUNDLE,
  PAGES_BUNDLE,
  type PageLink,
  type PagePlan,
  type Settings,
  type UrlStyle,
} from '../definitions.js';
import { bundleOfRun, GENERATED_FOLDER } from './run-bundle.js';
import { type LocalTag, RunFinder } from './runs.js';

const PAGE = /\.html?$/i;
const MEDIA = /\.(a?png|jpe?g|gif|svg|webp|avif|jxl|bmp|ico|cur|woff2?|[ot]tf|eot)$/i;
const PRIVATE = ['**/.{git,hg,svn}/**', '**/.{git*,env,env.*,DS_Store,assets-*}', '**/.assets-cache/**'];
/** Where the pages lie in the project's own folder, these lie beside them. */
const PROJECT_FILE =
  /^(assets\.(config\.\w+|ya?ml|json)|package(-lock)?\.json|yarn\.lock|pnpm-.*|bun\.lockb?|[jt]sconfig.*\.json|.*\.tgz)$/;
const SERVED_DOTFILE = /^\.(well-known|htaccess|nojekyll)$/;

type PageTag = PageFacts['tags'][number] & { style: UrlStyle };

interface Page {
  name: string;
  plan: PagePlan;
  runs: LocalTag<PageTag>[][];
  preloads: (PageUrl & { name: string; style: UrlStyle })[];
}

export function readSite(
  folder: string,
  settings: Settings,
  at: Cursor,
  state: State,
  recorder: Recorder,
): { bundles: Map<string, WrittenBundle>; pages: Map<string, PagePlan> } {
  const files = filesOfSite(folder, settings, state, recorder);
  const reader = new SiteReader(folder, settings, at, state, recorder);
  const pages = files.filter((name) => PAGE.test(name)).map((name) => reader.read(name));
  const bundles = new Map<string, WrittenBundle>();
  const add = (name: string, value: object): void =>
    void bundles.set(name, { value, at: reader.cursorAt(), library: { prefix: 'html', folders: [folder] } });

  // Files that always come together form one bundle, so that pages share their libraries.
  const keyOf = ({ tag, name }: LocalTag): string => `${tag.kind} ${name}`;
  const cut = cutIntoRuns(pages.flatMap(({ runs }) => runs.map((run) => run.map(keyOf)))).values();
  const alias = { [reader.rootPath]: `./${nameFrom(settings.root, folder)}` };
  const names = new Map<string[], string>();
  for (const { plan, runs, preloads } of pages) {
    const bundleOfFile = new Map<string, string>();
    for (const run of runs) {
      const rest = [...run];
      for (const keys of cut.next().value ?? []) {
        const part = rest.splice(0, keys.length);
        if (!names.has(keys)) {
          const { name, value } = bundleOfRun(part, (local) => `./${local.name}`, { alias });
          names.set(keys, `html:${name}`);
          add(`html:${name}`, { ...value, debug: 'merge' });
        }
        const bundle = names.get(keys) ?? '';
        const [first, ...others] = part.map(({ tag }) => tag) as [PageTag, ...PageTag[]];
        plan.links.push({ ...first.url, style: first.style, bundle, tagStart: first.start });
        plan.removals.push(...others.map(({ start, end }) => ({ start, end })));
        for (const { name } of part) bundleOfFile.set(name, bundle);
      }
    }
    for (const { start, end, style, name } of preloads)
      plan.links.push({ start, end, style, bundle: bundleOfFile.get(name), source: name });
  }

  const copied = [...new Set([...files, ...reader.named])];
  const inOrder = [...copied.filter((name) => !PAGE.test(name)), ...copied.filter((name) => PAGE.test(name))];
  const each = { merge: false, debug: false };
  add(MEDIA_BUNDLE, {
    ...each,
    contents: [...reader.media].sort().map((name) => `./${name}`),
    output: `${GENERATED_FOLDER}%(path)s.%(version)s.%(ext)s`,
  });
  add(PAGES_BUNDLE, {
    ...each,
    contents: inOrder.map((name) => `./${name}`),
    output: '%(path)s.%(ext)s',
    requires: [...bundles.keys()],
  });
  return { bundles, pages: new Map(pages.map(({ name, plan }) => [name, plan])) };
}

function filesOfSite(
  folder: string,
  { root, directory, outputDirectory, cache }: Settings,
  state: State,
  recorder: Recorder,
): string[] {
  const holdsProject = isInside(folder, root);
  const own = [directory, outputDirectory, cache?.folder ?? directory].filter((each) => isInside(folder, each));
  const escaped = own.map((each) => `${nameFrom(folder, each).replace(/[^\w/]/g, '\\$&')}/**`);
  const ignore = [...PRIVATE, ...escaped, ...(holdsProject ? ['**/node_modules/**', '**/.!(well-known)/**'] : [])];
  const names = state.remember(`site ${nameFrom(root, folder)} ${ignore}`, recorder, (inner) =>
    glob(inner, folder, '**', 'folder', { dot: true, ignore }),
  );
  const isPublic = (name: string): boolean =>
    !PROJECT_FILE.test(nameFrom(root, join(folder, name))) &&
    name.split('/').every((part) => !part.startsWith('.') || SERVED_DOTFILE.test(part));
  return holdsProject ? names.filter(isPublic) : names;
}

class SiteReader {
  /** The images that get versioned URLs, and the files of the tags that stay. */
  readonly media = new Set<string>();
  readonly named = new Set<string>();
  /** The path that the site is served under. */
  readonly rootPath: string;
  readonly #prefixes: string[];
  readonly #finder: RunFinder;

  constructor(
    private readonly folder: string,
    private readonly settings: Settings,
    private readonly at: Cursor,
    private readonly state: State,
    private readonly recorder: Recorder,
  ) {
    const base = joinUrl(settings.url, '');
    this.rootPath = isUrl(base) ? parseUrl(base).pathname : base.startsWith('/') ? base : '/';
    this.#prefixes = [...(isUrl(base) ? [base] : []), this.rootPath];
    this.#finder = new RunFinder(state, recorder, { encoding: settings.encoding, isRelocatable: true });
  }

  cursorAt(page?: string, line?: number): Cursor {
    const file = nameFrom(this.settings.root, join(this.folder, page ?? ''));
    return new Cursor({ value: undefined, webassets: false, locate: () => ({ file, line }) }, this.at.findings);
  }

  read(name: string): Page {
    const path = join(this.folder, name);
    const { hash, facts } = this.state.remember(`page ${nameFrom(this.settings.root, path)}`, this.recorder, (own) => {
      const content = own.read(path);
      return { hash: content.hash, facts: readPage(content.bytes) };
    });
    const from =
      facts.base === undefined
        ? name
        : this.#place(facts.base.replace(/(^|\/)(\.\.?)?$/, '$1$2/x').replace(/\/\/x$/, '/x'), name)?.name;
    const find = (url: string | undefined, line: number): { name: string; style: UrlStyle } | undefined => {
      const found = url && from !== undefined ? this.#place(url, from) : undefined;
      if (!found || this.recorder.isFile(join(this.folder, found.name))) return found;
      this.cursorAt(name, line).warn(
        `${url} does not exist, so its tag is left as it is`,
        'Add the file, or correct the path.',
      );
      return undefined;
    };

    const all = facts.tags.map((tag) => {
      const found = find(plainPathOf(tag.href), tag.line);
      return found && { tag: { ...tag, style: found.style }, name: found.name, path: join(this.folder, found.name) };
    });
    const traits = all.flatMap((local) => (local ? this.#finder.traitsOf(local) : []));
    const urlTests = [...facts.urlTests, ...traits.flatMap((each) => each.urlTests ?? [])];
    const namesModules = facts.namesModules || traits.some((each) => each.importsModule);
    // A `type` such as text/less is for a compiler in the page.
    const stays = (local: LocalTag): boolean =>
      local.tag.compiler !== undefined ||
      (local.tag.kind === 'module' && namesModules) ||
      isTestedBy(urlTests, local.name) ||
      this.#finder.whyStays(local) !== undefined;
    const locals = all.map((local) => {
      if (!local || !stays(local)) return local;
      this.named.add(local.name);
      this.#finder.warnOfSyntax(local, () => this.cursorAt(name, local.tag.line));
      return undefined;
    });
    const links = facts.media.flatMap(({ start, end, url, line }): PageLink[] => {
      const found = MEDIA.test(url) ? find(url, line) : undefined;
      if (!found || isTestedBy(urlTests, found.name)) return [];
      this.media.add(found.name);
      return [{ start, end, style: found.style, source: found.name, bundle: MEDIA_BUNDLE }];
    });
    const preloads = facts.preloads.flatMap((each) => {
      const found = from !== undefined && this.#place(each.url, from);
      return found ? { ...each, ...found } : [];
    });
    return { name, plan: { hash, links, removals: [] }, runs: this.#finder.runsOf(locals), preloads };
  }

  /** The file of the site that a URL names, and how that URL is written. */
  #place(url: string, from: string): { name: string; style: UrlStyle } | undefined {
    const prefix = this.#prefixes.find((each) => url.startsWith(each) && !url.startsWith('//'));
    if (prefix === undefined && !isRelative(url)) return undefined;
    const path = decodePath(prefix === undefined ? url : url.slice(prefix.length)).replaceAll('\\', '/');
    const name = posix.join(prefix === undefined ? posix.dirname(from) : '.', path);
    const isPrivate = name.split('/').some((part) => part.startsWith('.') && !SERVED_DOTFILE.test(part));
    return isPrivate || name.includes('\0') ? undefined : { name, style: prefix === undefined ? { from } : { prefix } };
  }
}
