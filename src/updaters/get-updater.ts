import { AlwaysUpdater } from './always.js';
import { BundleDefUpdater } from './bundle-def.js';
import { TimestampUpdater } from './timestamp.js';
import type { Updater } from './updater.js';

export function getUpdater(setting: string | Updater): Updater {
  if (typeof setting !== 'string') return setting;
  if (setting === 'always') return new AlwaysUpdater();
  return setting === 'bundledef' ? new BundleDefUpdater() : new TimestampUpdater();
}
