// Publishes the fonts and images that outputs refer to, under versioned names.

import { basename, dirname, join } from 'node:path';
import { LINKED_FOLDER } from '../bundles/plan.js';
import { append } from '../support/collections.js';
import { digestOfFolder } from '../support/digest.js';
import type { Location } from '../support/errors.js';
import { ANY_IMAGE } from '../support/media-types.js';
import { nameFrom } from '../support/paths.js';
import type { StepContext } from './step-context.js';

const IMAGE = new RegExp(`^[^.].*\\.(${ANY_IMAGE})$`, 'i');
const SMALL_FOLDER = { files: 20, bytes: 200_000 };

/** For a file of the `html` folder that gets no versioned copy: its name from the output folder. */
export function nameInSite(path: string, where: () => Location, context: StepContext): string | undefined {
  const role = context.siteRoleOf(path);
  const keepsItsName = role === 'kept' || role === 'module' || (role === 'private' && context.exists(path));
  if (!keepsItsName) return undefined;
  const name = nameFrom(context.job.settings.html?.folder ?? '', path);
  if (role === 'private') {
    const cure = '--verbose says why. If it is meant for everyone, change "exclude" or "include" in the html setting.';
    context.warn(`${name} is loaded but not published, because it is excluded or private`, where(), cure);
  }
  return name;
}

/** Has a file published under a name that its content versions, and returns that name. */
export function emitCopy(path: string, context: StepContext, into = context.effects.emitted): string {
  const { job } = context;
  // A chunk must name the same file whichever entry it is built for.
  const parent = context.type === 'js' && job.split ? job.split.folder : job.folder;
  const folder = `${parent}${LINKED_FOLDER}/`;
  const files = familyOf(path, context).map((each) => ({
    file: basename(each),
    name: context.nameOf(each),
    hash: context.recorder.notePath('file', each),
  }));
  const version = files.length > 1 && digestOfFolder(files.map(({ file, hash }) => [file, hash])).slice(0, 8);
  const outputOf = (file: string, hash: string): string =>
    folder +
    (version ? `${version}/${file}` : file.replace(/(\.[^.]+)?$/, (extension) => `.${hash.slice(0, 8)}${extension}`));
  for (const { file, ...copy } of files) into.push({ role: 'linked', output: outputOf(file, copy.hash), copy });
  return outputOf(basename(path), files[0]?.hash ?? '');
}

/**
 * A script may derive one image's URL from another's in the CSS, as Leaflet does for a marker's shadow. So the images
 * of a small folder go together, under their own names. Of a large folder, those go whose names start with the same word.
 */
function familyOf(path: string, context: StepContext): string[] {
  const folder = dirname(path);
  const role = context.siteRoleOf(path);
  // In a site an image has one URL, so its family must not depend on who names it.
  const scriptMayDeriveUrls = role
    ? role === 'public'
    : context.type === 'css' && folder !== dirname(context.path ?? '');
  if (!IMAGE.test(basename(path)) || !scriptMayDeriveUrls) return [path];
  const mayJoin = (each: string): boolean => context.mayPublish(each) && context.siteRoleOf(each) !== 'ignored';
  const { snapshot } = context.recorder;
  context.recorder.notePath('listing', folder);
  const { images, byFirstWord } = indexOf(snapshot.namesIn(folder));
  for (const names of [images, byFirstWord.get(firstWordOf(basename(path))) ?? []]) {
    if (names.length > SMALL_FOLDER.files) continue;
    const paths = names.map((name) => join(folder, name)).filter(mayJoin);
    // The sizes decide, so they count as read.
    paths.forEach(context.dependsOn);
    const bytes = paths.reduce((sum, each) => sum + (snapshot.stat(each)?.size ?? 0), 0);
    if (bytes <= SMALL_FOLDER.bytes && paths.includes(path)) return paths;
  }
  return [path];
}

interface ImageIndex {
  images: string[];
  byFirstWord: Map<string, string[]>;
}

/** By the folder's listing, which one build reads once. Thousands of references may lead into it. */
const indexes = new WeakMap<readonly string[], ImageIndex>();

const firstWordOf = (name: string): string => name.split(/[-_.@]/, 1)[0] ?? '';

function indexOf(listing: readonly string[]): ImageIndex {
  const known = indexes.get(listing);
  if (known) return known;
  const index: ImageIndex = { images: listing.filter((name) => IMAGE.test(name)), byFirstWord: new Map() };
  for (const name of index.images) append(index.byFirstWord, firstWordOf(name), name);
  indexes.set(listing, index);
  return index;
}
