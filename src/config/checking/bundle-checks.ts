import { resolve } from 'node:path';
import { isGlob } from '../../cache/glob.js';
import type { Recorder } from '../../cache/recorder.js';
import { MISSING } from '../../cache/snapshot.js';
import { digestOf } from '../../support/digest.js';
import { isInside, nameFrom } from '../../support/paths.js';
import type { BundleDefinition, Settings } from '../definitions.js';
import { nearest, suggest } from '../nearest.js';
import { FILE_PLACEHOLDERS, placeholdersOf } from '../output-template.js';
import type { BundleNotes, BundleReader } from './bundle-reader.js';
import type { Cursor } from './cursor.js';

/** The folders that a bundle's paths are looked up in, in order. */
export function searchFolders(bundle: BundleDefinition, settings: Settings): string[] {
  return bundle.bases ? [...bundle.bases] : [...new Set([...settings.loadPath, settings.directory])];
}

/** Finds every mistake that shows in the definitions alone, before anything is read or written. */
export function checkBundles(reader: BundleReader, settings: Settings, recorder: Recorder): void {
  const names = [...reader.notes.keys()].filter(({ named }) => named).map(({ label }) => label);
  for (const [bundle, { at }] of reader.notes) {
    checkOutput(bundle, at.at('output'), settings);
    if (bundle.folder) {
      checkFolder(bundle, at);
      continue;
    }
    if (!bundle.merge && bundle.contents.some((item) => item.kind === 'bundle')) {
      at.error(
        'a bundle with merge: false cannot contain bundles',
        'List the files themselves, or remove merge: false.',
      );
    }
    if (bundle.named && !reader.nested.has(bundle)) checkHasSomewhereToGo(bundle, reader.notes, new Set());
    if (bundle.merge && bundle.output) checkNoneUnmerged(bundle, at, new Set());
    checkNames(bundle, at, names, settings, recorder);
  }
  checkNoOverwrites(reader.notes, settings, recorder);
}

function checkOutput({ output, merge }: BundleDefinition, at: Cursor, settings: Settings): void {
  if (output === undefined) return;
  const path = resolve(settings.directory, output);
  if (!isInside(settings.directory, path) || path === settings.directory || output.endsWith('/')) {
    at.error(`output "${output}" is not a file inside "directory"`, 'Give a path such as gen/app.%(version)s.js.');
  }
  const prefix = `${nameFrom(settings.root, settings.directory)}/`;
  const written = output.replace(/^\.\//, '');
  if (prefix !== '/' && !settings.html && written.startsWith(prefix)) {
    at.warn(
      `"output" starts from "directory", so this file is written to ${prefix}${written}`,
      `Leave the folder out: ${written.slice(prefix.length)}`,
    );
  }
  const foreign = /\[(\w*hash(:\d+)?|version)\]|%\(\w*hash\)s|\$?\{(hash|version)\}/i.exec(output)?.[0];
  if (foreign) {
    at.error(`${foreign} is not a placeholder here`, `Use %(version)s: ${output.replace(foreign, '%(version)s')}`);
    return;
  }
  if (/%\(\w*\)(?!s)/.test(output)) at.error(`output "${output}" has an unfinished placeholder`, 'Write %(version)s.');
  for (const name of placeholdersOf(output)) {
    if (name === 'version') {
      if (settings.versions.kind !== 'off') continue;
      at.error('the output has %(version)s, but versions are off', 'Remove the placeholder, or set versions: "hash".');
    } else if (!FILE_PLACEHOLDERS.some((known) => known === name)) {
      at.error(`unknown placeholder %(${name})s`, suggest(name, ['version', ...FILE_PLACEHOLDERS]));
    } else if (merge) {
      at.error(`%(${name})s names a source file, and a merged output has several`, 'Set merge: false, or remove it.');
    }
  }
}

function checkFolder({ output = '', filters }: BundleDefinition, at: Cursor): void {
  if (placeholdersOf(output).join() !== 'version' || !/%\(version\)s[^/]*$/.test(output))
    at.at('output').error(
      'a folder needs an output that ends in a versioned folder',
      'Write it as gen/editor.%(version)s.',
    );
  if (filters.length > 0)
    at.at('filters').error('a folder is published unchanged, so it takes no filters', 'Remove them.');
}

/** webassets serves the files of a bundle with no output one by one, and its configs rely on that. */
function checkHasSomewhereToGo(
  bundle: BundleDefinition,
  notes: ReadonlyMap<BundleDefinition, BundleNotes>,
  seen: Set<BundleDefinition>,
): void {
  const at = notes.get(bundle)?.at;
  if (bundle.output !== undefined || !at || seen.has(bundle)) return;
  seen.add(bundle);
  const servedAsIs = at.document.webassets && bundle.filters.length === 0;
  // Python may register what it never renders.
  if (bundle.contents.some((item) => item.kind !== 'bundle') && !servedAsIs && !at.document.python) {
    at.error(
      'the bundle has files but no "output"',
      'Add an output. Only a container of other bundles, or a part of another bundle, can do without.',
    );
    return;
  }
  for (const item of bundle.contents) if (item.kind === 'bundle') checkHasSomewhereToGo(item.bundle, notes, seen);
}

function checkNoneUnmerged(bundle: BundleDefinition, at: Cursor, seen: Set<BundleDefinition>): void {
  for (const item of bundle.contents) {
    if (item.kind !== 'bundle' || seen.has(item.bundle)) continue;
    seen.add(item.bundle);
    if (!item.bundle.merge) {
      at.error(
        `"${item.bundle.label}" ${item.bundle.folder ? 'is a folder' : 'has merge: false'} and cannot be merged into this output`,
        'Put it in "requires".',
      );
    } else if (!item.bundle.output) checkNoneUnmerged(item.bundle, at, seen);
  }
}

/** An item with no extension that is no file and nearly a bundle's name is a misspelt reference. */
function checkNames(
  bundle: BundleDefinition,
  at: Cursor,
  names: string[],
  settings: Settings,
  recorder: Recorder,
): void {
  for (const [index, item] of bundle.contents.entries()) {
    if (item.kind !== 'path' || /\.\w+$|^!|^npm:/.test(item.path) || isGlob(item.path)) continue;
    const exists = (folder: string): boolean => recorder.notePath('probe', resolve(folder, item.path)) !== MISSING;
    if (searchFolders(bundle, settings).some(exists)) continue;
    const match = nearest(
      item.path,
      names.filter((name) => name !== at.bundle),
    );
    if (match)
      at.at('contents', index).error(`"${item.path}" is neither a file nor a bundle`, `Did you mean "${match}"?`);
  }
}

type Notes = ReadonlyMap<BundleDefinition, BundleNotes>;

/** Letter case is ignored, since the same config must work on macOS and Windows. */
const keyOf = (folder: string, path: string): string => resolve(folder, path).toLowerCase();

function isManifest(key: string, { manifest, webassetsManifest }: Settings): boolean {
  return key === manifest?.toLowerCase() || key === webassetsManifest?.toLowerCase();
}

/** Equal for two inline bundles that are written alike, which may then share an output. */
function shapeOf({ contents, filters }: BundleDefinition): string {
  const items = contents.map((item) => (item.kind === 'bundle' ? shapeOf(item.bundle) : item));
  return digestOf([items, filters.map(({ key }) => key)]);
}

/** Returns the bundle that writes each output, by `keyOf`. */
function checkOutputsDiffer(notes: Notes, settings: Settings): Map<string, BundleDefinition> {
  const writers = new Map<string, BundleDefinition>();
  for (const [bundle, { at }] of notes) {
    const { output } = bundle;
    if (!output || placeholdersOf(output).some((name) => name !== 'version')) continue;
    const key = keyOf(settings.outputDirectory, output);
    const other = writers.get(key);
    writers.set(key, bundle);
    if (isManifest(key, settings)) at.at('output').error(`output "${output}" is the manifest`, 'Choose another name.');
    if (other && ((other.named && bundle.named) || shapeOf(other) !== shapeOf(bundle)))
      at.at('output').error(`"${other.label}" and "${bundle.label}" both write ${output}`, 'Give each its own output.');
  }
  return writers;
}

function checkNoOverwrites(notes: Notes, settings: Settings, recorder: Recorder): void {
  const writers = checkOutputsDiffer(notes, settings);
  for (const [bundle, { at }] of notes) {
    const folders = bundle.folder ? [] : searchFolders(bundle, settings);
    for (const [index, item] of bundle.contents.entries()) {
      if (item.kind !== 'path') continue;
      const here = at.at('contents', index);
      const keys = folders.map((folder) => keyOf(folder, item.path));
      if (keys.some((key) => isManifest(key, settings)))
        here.error(`the source ${item.path} would be overwritten by the manifest`, 'Give the manifest another name.');
      if (item.matched || !keys.some((key) => writers.has(key))) continue;
      // A namesake in an earlier load path is the real source, and is safe.
      const folder = folders.find((each) => recorder.isFile(resolve(each, item.path))) ?? settings.directory;
      const writer = writers.get(keyOf(folder, item.path));
      if (!writer) continue;
      here.error(
        `the source ${item.path} would be overwritten by the output of "${writer.label}"`,
        'Change that output. To use one bundle in another, put its name in "contents".',
      );
    }
  }
}
