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
  site: SiteReading,
): ServiceWorker[] {
  const workers: ServiceWorker[] = [];
  for (const [holder, list] of registrations)
    for (const registration of list) workers.push(...registeredBy(registration, holder, site));
  workers.push(...recognizedWorkers(site));
  const known = workers.filter(({ isKnown }) => isKnown);
  for (const name of new Set(known.map((worker) => worker.name))) keepWithItsList(name, site);
  return [...known, ...workers.filter(({ isKnown }) => !isKnown)];
}

function registeredBy({ url, mayWidenScope }: Registration, holder: string, site: SiteReading): ServiceWorker[] {
  const { files, urls, reach } = site;
  const unknown = { name: holder, isKnown: false, scope: '' };
  if (url === undefined) return [unknown];
  // A script's relative URL starts from the page, which may be any.
  for (const folder of [folderOf(holder), '']) for (const name of urls.namesOf([url], folder)) files.claim(name);
  const meant = reach.meantBy(splitUrl(url)[0]);
  if (meant.length === 0) return [unknown];
  const answering = meant.filter((name) => !ignoresRequests(textOf(name, site)));
  return answering.map((name) => ({ name, isKnown: true, scope: mayWidenScope ? '' : folderOf(name) }));
}

/** A registration can hide behind a library or a loader, so each script is also asked whether it is a worker. */
function recognizedWorkers(site: SiteReading): ServiceWorker[] {
  const workers: ServiceWorker[] = [];
  const answers = new Table<boolean>(site.reading.state, 'service workers');
  for (const [name, hash] of site.files.hashes) {
    // Cloudflare runs _worker.js on its servers.
    if (!/\.m?js$/.test(name) || name === '_worker.js') continue;
    const isWorker = answers.get(hash) ?? answers.set(hash, answersRequests(textOf(name, site)));
    if (isWorker) workers.push({ name, isKnown: true, scope: folderOf(name) });
  }
  answers.save();
  return workers;
}

/** One file that is missing from a worker's list would keep it from being installed. */
function keepWithItsList(worker: string, { urls, reach }: SiteReading): void {
  reach.keep(worker, 'it is a service worker');
  const mentions = reach.visited.get(worker)?.mentions ?? [];
  for (const name of urls.namesOf(mentions, folderOf(worker))) reach.keep(name, `${worker} lists it`, worker);
}

function textOf(name: string, { files, reading: { recorder } }: SiteReading): string {
  const path = join(files.folder, name);
  const isReadable = (recorder.snapshot.stat(path)?.size ?? 0) <= LIMITS.fileBytes;
  return isReadable ? recorder.read(path).bytes.toString() : '';
}
