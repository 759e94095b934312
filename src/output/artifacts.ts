// Gives an output its final bytes, its versioned name and its source map.

import { existsSync, readFileSync } from 'node:fs';
import { posix, resolve } from 'node:path';
import { VERSION } from '../bundles/plan.js';
import type { Settings, Versions } from '../config/definitions.js';
import type { Hunk } from '../hunks/hunk.js';
import { digest, integrityOf } from '../support/digest.js';
import { encodePath, isCode, nameFrom } from '../support/paths.js';
import { type Versioned, versionOf } from './versions.js';

/** A file to publish. */
export interface Artifact {
  /** From the output folder. */
  path: string;
  bytes: Buffer;
  hash: string;
  /** The name that all versions of the file share. A file that only follows another has none. */
  series?: string;
}

export interface Finished {
  file: Artifact;
  map?: Artifact;
  version?: string;
  /** What the version was made from. */
  contentHash: string;
  contentSize: number;
}

export interface Finishing extends Pick<Versioned, 'newest'> {
  /** The integrity that each known version of the output had. */
  earlier: ReadonlyMap<string, string | undefined>;
  output: string;
  type: string;
  versions: Versions;
  /** In place of one that is made from the content. */
  given?: string;
}

/** Gives a hunk its final bytes and its versioned name, with its source map. */
export async function finish(
  hunk: Hunk,
  settings: Settings,
  { output, type, versions, given, newest, earlier }: Finishing,
): Promise<Finished> {
  const code = isCode(type) ? withByteOrderMark(hunk.text) : hunk.bytes;
  const folder = resolve(settings.outputDirectory, posix.dirname(output.replaceAll(VERSION, '_')));
  const map = isCode(type) && settings.sourceMaps ? await renderMap(hunk, folder, settings.root) : undefined;
  // The comment that names the map is added later, and differs with the setting.
  const contentHash = map ? digest(code, map, String(settings.sourceMaps)) : digest(code);
  const named = (version?: string): Pick<Finished, 'file' | 'map'> =>
    withVersion({ code, map, contentHash, output, type }, version, settings);
  const isTaken = (version: string): boolean => {
    const { path, bytes } = named(version).file;
    if (earlier.has(version)) return earlier.get(version) !== integrityOf(bytes);
    const there = resolve(settings.outputDirectory, path);
    return output.includes(VERSION) && existsSync(there) && !readFileSync(there).equals(bytes);
  };
  const version =
    given ??
    (await versionOf(versions, { bytes: code, hash: contentHash, newest, earlier: [...earlier.keys()], isTaken }));
  return { ...named(version), version, contentHash, contentSize: code.length };
}

function withVersion(
  {
    code,
    map,
    contentHash,
    output,
    type,
  }: { code: Buffer; map?: Buffer; contentHash: string; output: string; type: string },
  version: string | undefined,
  settings: Settings,
): Pick<Finished, 'file' | 'map'> {
  const path = output.replaceAll(VERSION, version ?? '');
  if (!map) return { file: { path, bytes: code, hash: contentHash, series: output } };

  // An output with no version in its name is replaced in place, and a cached copy of it must still find its own map.
  const ownVersion = settings.sourceMaps === 'external' && version !== undefined && !output.includes(VERSION);
  const mapPath = ownVersion ? `${path}.${version}.map` : `${path}.map`;
  const url =
    settings.sourceMaps === 'inline'
      ? `data:application/json;charset=utf-8;base64,${map.toString('base64')}`
      : encodePath(posix.basename(mapPath)).replace(/[*:]/g, (mark) => `%${mark.charCodeAt(0).toString(16)}`);
  const comment = type === 'css' ? `\n/*# sourceMappingURL=${url} */\n` : `\n//# sourceMappingURL=${url}\n`;
  const bytes = settings.sourceMaps === 'hidden' ? code : Buffer.concat([code, Buffer.from(comment)]);
  return {
    file: { path, bytes, hash: digest(bytes), series: output },
    map:
      settings.sourceMaps === 'inline'
        ? undefined
        : { path: mapPath, bytes: map, hash: digest(map), series: ownVersion ? `${path}.${VERSION}.map` : undefined },
  };
}

/** A byte-order mark is the one thing that outranks a server's wrong charset. Plain ASCII needs none. */
function withByteOrderMark(text: string): Buffer {
  const bytes = Buffer.from(text);
  return bytes.length === text.length ? bytes : Buffer.concat([Buffer.from('\ufeff'), bytes]);
}

async function renderMap({ map }: Hunk, folder: string, root: string): Promise<Buffer> {
  const { flatten } = await import('../hunks/source-map.js');
  const flat = flatten(map ?? { version: 3, sources: [], names: [], mappings: '' });
  const { sources = [], sourcesContent, names, mappings, ignoreList } = flat;
  const relative = sources.map((source) =>
    !source || /^([a-z][\w+.-]+:|\/\/)/i.test(source) ? source : nameFrom(folder, resolve(root, source)),
  );
  return Buffer.from(JSON.stringify({ version: 3, sources: relative, sourcesContent, names, mappings, ignoreList }));
}
