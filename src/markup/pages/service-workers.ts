// Finds the pages that a service worker may answer for. It may hold a list of their files, so they stay as they are.

import { join } from 'node:path';
import { Table } from '../../cache/table.js';
import { answersRequests, ignoresRequests, type Registration } from '../../languages/js/service-worker.js';
import { LIMITS } from '../../support/limits.js';
import { splitUrl } from '../../support/urls.js';
import type { SiteReading } from './site-reading.js';
import { folderOf } from './site-urls.js';

export interface ServiceWorker {
  /** The worker's file, or if that is not known, the file that registers it. */
  name: string;
  isKnown: boolean;
  /** The folder whose pages it may control. */
  scope: string;
}

/** `registrations` are by the file that holds them. Each worker that is found is published, with what it lists. */
export function findServiceWorkers(
  registrations: ReadonlyMap<string, readonly Registration[]>,
  { files, urls, reach, reading }: SiteReading,
): ServiceWorker[] {
  const textOf = (name: string): string => {
    const path = join(files.folder, name);
    const isReadable = (reading.recorder.snapshot.stat(path)?.size ?? 0) <= LIMITS.fileBytes;
    return isReadable ? reading.recorder.read(path).bytes.toString() : '';
  };
  const workers: ServiceWorker[] = [];
  for (const [holder, list] of registrations) {
    for (const { url, mayWidenScope } of list) {
      // A script's relative URL starts from the page, which may be any.
      for (const folder of url === undefined ? [] : [folderOf(holder), ''])
        files.claim(urls.find(url ?? '', folder)?.name ?? '');
      const meant = url === undefined ? [] : reach.meantBy(splitUrl(url)[0]);
      if (meant.length === 0) workers.push({ name: holder, isKnown: false, scope: '' });
      for (const name of meant.filter((each) => !ignoresRequests(textOf(each))))
        workers.push({ name, isKnown: true, scope: mayWidenScope ? '' : folderOf(name) });
    }
  }

  // A registration can hide behind a library or a loader, so each script is also asked whether it is a worker.
  const answers = new Table<boolean>(reading.state, 'service workers');
  for (const [name, hash] of files.hashes) {
    // Cloudflare runs this one on its servers.
    if (!/\.m?js$/.test(name) || name === '_worker.js') continue;
    const isWorker = answers.get(hash) ?? answers.set(hash, answersRequests(textOf(name)));
    if (isWorker) workers.push({ name, isKnown: true, scope: folderOf(name) });
  }
  answers.save();

  for (const name of new Set(workers.filter(({ isKnown }) => isKnown).map((worker) => worker.name))) {
    reach.keep(name, 'it is a service worker');
    // One file that is missing from its list would keep it from being installed.
    for (const mention of reach.visited.get(name)?.mentions ?? [])
      reach.keep(urls.find(mention, folderOf(name))?.name ?? '', `${name} lists it`, name);
  }
  return workers.sort((a, b) => Number(b.isKnown) - Number(a.isKnown));
}
