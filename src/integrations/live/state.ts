import { resolve } from 'node:path';
import { rememberedGlob } from '../../cache/glob.js';
import type { Session } from '../../environment/session.js';
import type { Cycle } from '../../environment/watch/watch.js';
import { formatSorted } from '../../output/manifest-file.js';
import { type Manifest, tailOf } from '../../page/manifest.js';
import { digestOf } from '../../support/digest.js';
import { byCodePoint, encodePath } from '../../support/paths.js';
import { listedSourcesOf, referencedBy } from '../referenced.js';
import type { LiveState } from './protocol.js';

const SOURCE = /\.(m?[jt]sx?|vue|svelte|css|s[ac]ss|less)$/;

/** What open pages must know after a build. All that it rests on is recorded, and so watched. */
export function liveStateOf(
  { manifest, session, siteFiles, recorder }: Cycle & { manifest: Manifest; session: Session },
  globs: readonly string[],
  isHot: boolean,
): Omit<LiveState, 'errors'> {
  const listed = listedSourcesOf(session.plan.values());
  // In debug a source keeps its URL, so only its content tells a change.
  const hashes = new Map(listed.map(({ url, path }) => [url, recorder.notePath('file', path)]));
  const styles: LiveState['styles'] = {};
  const others: unknown[] = [formatSorted(manifest.packages)];
  const bundles = Object.entries(manifest.bundles).sort(([a], [b]) => byCodePoint(a, b));
  for (const [name, { files, urls: _urls, linked: _linked, ...rest }] of bundles) {
    // Any other key may change the bundle's tags.
    others.push(name, formatSorted(rest));
    for (const [index, file] of files.entries()) {
      const { url, type, integrity } = file;
      const stamp = digestOf([url, integrity, hashes.get(url)]);
      if (type === 'css') styles[`${name} ${index}`] = { tail: tailOf(file), stamp, integrity };
      others.push(type === 'css' ? index : stamp);
    }
  }
  // A published page changes with each stylesheet that it names, and only a change to its source needs a reload.
  for (const [name, stamp] of siteFiles ?? []) {
    // Vite updates such a file, or else the bundle that holds it changes.
    if (isHot && SOURCE.test(name) && !session.site?.plan.kept.has(name)) continue;
    if (name.endsWith('.css')) styles[`site ${name}`] = { tail: `/${encodePath(name)}`, stamp };
    else others.push(name, stamp);
  }
  const referenced = Array.from(referencedBy(listed, session).values(), ({ path }) => path);
  for (const path of [...filesMatching(globs, session.state, recorder), ...referenced])
    if (!session.ownFiles.has(path)) others.push(path, recorder.notePath('file', path));

  return { page: digestOf(others), styles };
}

/** A folder stands for all that is in it, and a glob that starts with `!` takes files out again. */
function filesMatching(globs: readonly string[], state: Session['state'], recorder: Cycle['recorder']): Set<string> {
  const { root } = recorder;
  const paths = new Set<string>();
  for (const written of globs) {
    const glob = written.replace(/^!/, '');
    const pattern = recorder.isFolder(resolve(root, glob)) ? `${glob}/**` : glob;
    for (const name of rememberedGlob(state, recorder, root, pattern)) {
      if (written.startsWith('!')) paths.delete(resolve(root, name));
      else paths.add(resolve(root, name));
    }
  }
  return paths;
}
