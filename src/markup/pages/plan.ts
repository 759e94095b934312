// The `html` setting's share of the definitions: the bundles for a site's pages, and which tag stands for which.

import { join } from 'node:path';
import { GENERATED_FOLDER } from '../../config/output-template.js';
import type { ImageNeeds } from '../../images/settings.js';
import { MEDIA } from '../../languages/html/mentions.js';
import { isPresent } from '../../support/collections.js';
import type { Problem } from '../../support/errors.js';
import { nameFrom } from '../../support/paths.js';
import { cutIntoRuns } from '../../support/runs.js';
import { bundleOfRun } from '../run-bundle.js';
import type { Reading } from '../traits.js';
import { findKeptFiles } from './kept-files.js';
import { type Layout, readLayouts } from './layouts.js';
import type { Loading } from './outline.js';
import type { Page } from './page-reader.js';
import type { SiteFiles } from './site-files.js';
import { SiteReading, type SiteTag } from './site-reading.js';
import { SiteUrls } from './site-urls.js';

export const IMAGES_BUNDLE = 'html:images';

/** A tag or a preload gets the URL of a bundle, goes because an earlier tag loads its file, or stays. */
export type Fate = { bundle: string } | 'removed' | undefined;

type Run = readonly SiteTag[];

export interface PagesPlan {
  /** By name, as a config would write them. Their paths start from the site's folder. */
  bundles: Map<string, object>;
  /** The images of `IMAGES_BUNDLE`, each with the variants that the pages can use. */
  imageNeeds: Map<string, ImageNeeds>;
  pages: Page[];
  fates: Map<Loading, Record<'tags' | 'preloads', Fate[]>>;
  /** The files that keep their URLs, each with the reason. */
  kept: ReadonlyMap<string, string>;
  /** Of those, the modules that a bundle imports. It must import them by their URLs, so that each runs once. */
  sharedModules: ReadonlySet<string>;
  warnings: Problem[];
  missing: string[];
}

export function planPages(files: SiteFiles, url: string, reading: Reading): PagesPlan {
  const site = new SiteReading(files, new SiteUrls(url), reading);
  const layouts = readLayouts(site);
  findKeptFiles(layouts, site);
  const pages = layouts.flatMap((layout) => layout.pages);
  const plan: PagesPlan = {
    bundles: new Map(),
    imageNeeds: imageNeedsOf(pages, site),
    pages,
    fates: new Map(),
    kept: site.reach.kept,
    sharedModules: sharedModulesOf(layouts, site),
    warnings: site.warnings.problems(),
    missing: site.warnings.missingNames,
  };
  addBundles(layouts, site, plan);
  plan.bundles.set(IMAGES_BUNDLE, imagesBundleOf([...plan.imageNeeds.keys()]));
  return plan;
}

/** What no browser can load is built wherever else its name stands, unless the user says otherwise. */
function isBundled(local: SiteTag, loading: Loading, site: SiteReading): boolean {
  if (site.files.isKept(local.name)) return false;
  return !site.reach.kept.has(local.name) || site.needsBuilding(local, loading);
}

function addBundles(layouts: readonly Layout[], site: SiteReading, { bundles, fates }: PagesPlan): void {
  const { files, urls, reading } = site;
  const alias = { [urls.rootPath]: `./${nameFrom(reading.recorder.root, files.folder)}` };
  const bundleNames = new Map<string, string>();
  const bundleOf = (run: Run): string => {
    const key = keyOf(run[0] as SiteTag);
    const known = bundleNames.get(key);
    if (known) return known;
    const { name, value } = bundleOfRun(run, (local) => `./${local.name}`, { moduleOptions: { alias } });
    bundleNames.set(key, `html:${name}`);
    bundles.set(`html:${name}`, { ...value, debug: 'merge' });
    return `html:${name}`;
  };
  for (const [layout, runs] of sharedRunsOf(layouts, site)) {
    const bundled = new Map(runs.map((run) => [run, bundleOf(run)]));
    fates.set(layout.loading, { tags: tagFatesOf(layout, bundled), preloads: preloadFatesOf(layout, bundled, site) });
  }
}

const keyOf = ({ tag, name }: SiteTag): string => `${tag.kind} ${name}`;

/** Each layout's runs, cut so that files which always come together form one. Pages then share their libraries. */
function sharedRunsOf(layouts: readonly Layout[], site: SiteReading): Map<Layout, Run[]> {
  const longest = layouts.map(({ tags, loading }) =>
    site.finder.runsOf(tags.map((local) => (local && isBundled(local, loading, site) ? local : undefined))),
  );
  const pieces = cutIntoRuns(longest.flat(), keyOf);
  const byLayout = new Map<Layout, Run[]>();
  let start = 0;
  for (const [index, layout] of layouts.entries()) {
    const end = start + (longest[index]?.length ?? 0);
    byLayout.set(layout, pieces.slice(start, end).flat());
    start = end;
  }
  return byLayout;
}

/** The first tag of a run loads its bundle, and the others go. */
function tagFatesOf({ tags }: Layout, bundled: ReadonlyMap<Run, string>): Fate[] {
  const fates = new Map<SiteTag | undefined, Fate>();
  for (const [run, bundle] of bundled)
    for (const local of run) fates.set(local, local === run[0] ? { bundle } : 'removed');
  return tags.map((local) => fates.get(local));
}

/** A preload of what a module imports goes, since the bundle's tag brings preloads of its own for its chunks. */
function preloadFatesOf({ loading }: Layout, bundled: ReadonlyMap<Run, string>, site: SiteReading): Fate[] {
  if (loading.preloads.length === 0) return [];
  const fates = new Map<string, Fate>();
  for (const [run, bundle] of bundled) {
    for (const local of run) {
      for (const name of site.filesOf(local)) {
        const isInBundle = !MEDIA.test(name) && !site.reach.kept.has(name);
        if (isInBundle && !fates.has(name)) fates.set(name, 'removed');
      }
      fates.set(local.name, { bundle });
    }
  }
  return loading.preloads.map(({ name }) => fates.get(name));
}

function sharedModulesOf(layouts: readonly Layout[], site: SiteReading): Set<string> {
  const { modules } = site.finder;
  const shared = new Set<string>();
  for (const { tags, loading } of layouts) {
    const entries = tags
      .filter(isPresent)
      .filter((local) => local.tag.kind === 'module' && isBundled(local, loading, site));
    for (const name of entries.flatMap((local) => site.filesOf(local))) {
      if (!site.reach.kept.has(name) || !/\.m?js$/.test(name)) continue;
      const path = join(site.files.folder, name);
      const { needsCompiler, needsPackages } = modules.of(path);
      const { testsEnvironment, hasExports } = modules.factsOf(path);
      // A bundle takes the exports of a UMD file, which has none in a browser.
      const isUmd = testsEnvironment && !hasExports;
      if (!needsCompiler && !needsPackages && !isUmd) shared.add(name);
    }
  }
  return shared;
}

function imageNeedsOf(pages: readonly Page[], { files, reach }: SiteReading): Map<string, ImageNeeds> {
  const needsByName = new Map<string, ImageNeeds>();
  for (const images of new Set(pages.map((page) => page.images))) {
    for (const { name, use } of images) {
      if (!files.hashes.has(name) || reach.kept.has(name)) continue;
      const needs = needsByName.get(name) ?? { fullSize: false, widths: 'none' };
      needs.fullSize ||= use !== 'own-format';
      if (use === 'any-size') needs.widths = 'common-format';
      needsByName.set(name, needs);
    }
  }
  return needsByName;
}

function imagesBundleOf(names: readonly string[]): object {
  return {
    contents: names.toSorted().map((name) => `./${name}`),
    merge: false,
    debug: false,
    output: `${GENERATED_FOLDER}%(path)s.%(version)s.%(ext)s`,
  };
}
