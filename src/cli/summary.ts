import type { BundleResult } from '../environment/results.js';
import { formatSize } from '../support/sizes.js';
import type { Terminal } from './terminal.js';

const MOST_FILES = 8;
const COLOURS = { built: 'green', fresh: 'dim', stale: 'yellow', failed: 'red' } as const;

/** A line for each file: its bundle, its path, its size, and whether it was built. */
export function summaryOf(bundles: readonly BundleResult[], terminal: Terminal): string {
  const rows = bundles.flatMap(({ name, status, files }) => {
    const total = files.reduce((sum, { size = 0 }) => sum + size, 0);
    const listed = files.length > 0 && files.length <= MOST_FILES;
    const lines = listed
      ? files
      : [{ url: status === 'failed' ? '-' : `${files.length} files`, path: undefined, size: total || undefined }];
    return lines.map(({ path, url, size }) => ({
      name,
      file: path ?? url,
      size: size === undefined ? '' : formatSize(size),
      status,
    }));
  });
  const [names, files, sizes] = (['name', 'file', 'size'] as const).map((column) =>
    rows.reduce((widest, row) => Math.max(widest, row[column].length), 0),
  );
  return rows
    .map(
      ({ name, file, size, status }) =>
        `${name.padEnd(names ?? 0)}  ${file.padEnd(files ?? 0)}  ${size.padStart(sizes ?? 0)}  ${terminal.paint(COLOURS[status], status)}`,
    )
    .join('\n');
}
