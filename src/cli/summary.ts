import type { ImageSavings } from '../environment/image-savings.js';
import type { BuildResult, SiteResult } from '../environment/results.js';
import { formatSize } from '../support/sizes.js';
import type { Terminal } from './terminal.js';

const MOST_FILES = 8;
const COLOURS = { built: 'green', fresh: 'dim', stale: 'yellow', failed: 'red' } as const;

interface Row {
  name: string;
  file: string;
  size: string;
  status: keyof typeof COLOURS;
}

/** A line for each file: its bundle, its path, its size, and whether it was built. */
export function summaryOf({ bundles, site }: Pick<BuildResult, 'bundles' | 'site'>, terminal: Terminal): string {
  const rows = bundles.flatMap(rowsOf);
  if (site) rows.push({ name: 'site', file: countsOf(site), size: '', status: site.status });
  const widthOf = (column: keyof Row): number => rows.reduce((widest, row) => Math.max(widest, row[column].length), 0);
  const widths = { name: widthOf('name'), file: widthOf('file'), size: widthOf('size') };
  const lines = rows.map(({ name, file, size, status }) => {
    const cells = [name.padEnd(widths.name), file.padEnd(widths.file), size.padStart(widths.size)];
    return [...cells, terminal.paint(COLOURS[status], status)].join('  ');
  });
  return lines.join('\n');
}

function rowsOf({ name, status, files }: BuildResult['bundles'][number]): Row[] {
  const rowOf = (file: string, size: number | undefined): Row => ({
    name,
    file,
    size: size === undefined ? '' : formatSize(size),
    status,
  });
  if (files.length > 0 && files.length <= MOST_FILES)
    return files.map(({ path, url, size }) => rowOf(path ?? url, size));
  const total = files.reduce((sum, { size = 0 }) => sum + size, 0) || undefined;
  if (status === 'failed') return [rowOf('-', total)];
  // A site whose pages name no image still has the bundle for them.
  if (name === 'html:images' && files.length === 0) return [];
  return [rowOf(`${files.length} files`, total)];
}

function countsOf({ files, written, removed }: SiteResult): string {
  const counts = [`${files} ${files === 1 ? 'file' : 'files'}`];
  if (written > 0) counts.push(`${written} written`);
  if (removed > 0) counts.push(`${removed} removed`);
  return counts.join(', ');
}

export function imagesOf({ images, bundles }: BuildResult): string {
  if (!images) return '';
  const { count, encoded, kept = 0 } = images;
  const lines: string[] = [];
  const hasUnversioned = bundles.some(({ files }) => files.some(({ width, immutable }) => width && !immutable));
  if (count > 0) lines.push(`${describeSavings(images)}${encoded > 0 ? `; ${encoded} encoded` : ''}.`);
  else if (hasUnversioned)
    lines.push('No image has variants, since that needs %(version)s in the output of its bundle.');
  if (kept === 1) lines.push('1 image keeps its URL, and so has no variants; --verbose says why.');
  if (kept > 1) lines.push(`${kept} images keep their URLs, and so have no variants; --verbose says why.`);
  return lines.join('\n');
}

export function describeSavings({ count, sourceSize, variantSize }: ImageSavings): string {
  const subject = count === 1 ? '1 image has' : `${count} images have`;
  const sizes = `${formatSize(sourceSize)} → ${formatSize(variantSize)} at their widest`;
  return `${subject} variants: ${sizes}, ${formatSize(sourceSize - variantSize)} saved`;
}

/** In the order in which a user may miss them. What `exclude` names, and the outputs, need no telling. */
const LEFT_OUT = {
  key: 'a private key',
  link: 'a link out of the site',
  ignored: 'ignored by git',
  dotfile: 'a dotfile',
  package: 'packages',
  project: "the project's own",
} as const;
const MOST_NAMES = 4;

/** Two lines: what a site does not publish, and how to change that. */
export function leftOutOf(site: SiteResult | undefined): string {
  const groups: string[] = [];
  for (const [reason, label] of Object.entries(LEFT_OUT)) {
    const names = site?.leftOut.filter((each) => each.reason === reason).map(({ name }) => name) ?? [];
    const rest = names.length > MOST_NAMES ? ` and ${names.length - MOST_NAMES} more` : '';
    if (names.length > 0) groups.push(`${names.slice(0, MOST_NAMES).join(', ')}${rest} (${label})`);
  }
  if (groups.length === 0) return '';
  return `Left out of the site: ${groups.join('; ')}.\nTo publish one of them, add it to "include" in the html setting. --verbose lists them all.`;
}

const MOST_REASONS = 10;

/** How many `{% compress %}` blocks are fully bundled, and why the others are not. */
export function blocksOf(blocks: BuildResult['blocks'], verbose: boolean): string {
  if (!blocks) return '';
  const partial = blocks.filter(({ reasons }) => reasons.length > 0);
  const reasons = partial.flatMap(({ file, line, reasons }) => reasons.map((each) => `  ${file}:${line}: ${each}`));
  const shown = verbose ? reasons : reasons.slice(0, MOST_REASONS);
  const lines = [
    `${blocks.length - partial.length} of ${blocks.length} {% compress %} blocks are fully bundled.`,
    ...shown,
  ];
  if (shown.length < reasons.length) lines.push(`  … and ${reasons.length - shown.length} more; --verbose shows them`);
  if (reasons.some((each) => each.includes('only a request')))
    lines.push('To bundle what a variable names, give its values in COMPRESS_OFFLINE_CONTEXT.');
  for (const { file, line, splits, note } of verbose ? blocks : []) {
    lines.push(...splits.map((each) => `${file}:${line}: ${each}`));
    if (note)
      lines.push(`${file}:${line}: Django could not render this block, so its literal tags are bundled: ${note}`);
  }
  return lines.join('\n');
}
