import { resolve } from 'node:path';
import { jsonright } from '../companions/jsonright/index.js';
import { type InspectedBundle, type Inspection, inspect as inspectProject } from '../environment/inspect/inspect.js';
import type { InspectedSource } from '../environment/inspect/sources.js';
import { unwritable } from '../output/staging.js';
import { isPresent } from '../support/collections.js';
import { DefinitionError } from '../support/errors.js';
import { writeWhole } from '../support/scratch.js';
import { formatSize } from '../support/sizes.js';
import { type CommandContext, openProject } from './context.js';
import { byPackage, describeDuplicate } from './report/rows.js';
import { describeSavings } from './summary.js';

export interface InspectFlags {
  json?: boolean;
  columns?: boolean;
  html?: string;
  production?: boolean;
  offline?: boolean;
}

const MOST_FILES = 4;

interface Branch {
  label: string;
  children?: Branch[];
}

export async function inspect(context: CommandContext, names: string[], flags: InspectFlags): Promise<number> {
  const { terminal } = context;
  if (flags.columns && !flags.json)
    throw new DefinitionError({ message: '--columns goes with --json', cure: 'Add --json.' });
  const reportPath = resolve(flags.html ?? '');
  const { inspection, result } = await inspectProject(openProject(context), names, {
    debug: flags.production ? false : undefined,
    offline: flags.offline,
  });
  if (flags.html) {
    const page = await (await import('./report/page.js')).reportPage(inspection);
    try {
      writeWhole(reportPath, page);
    } catch (error) {
      throw unwritable(error, flags.html);
    }
  }
  if (flags.json) terminal.json(flags.columns ? jsonright(inspection) : inspection, flags.columns ? 0 : 2);
  else if (flags.html) terminal.inform(`wrote ${flags.html}`);
  else terminal.print(describe(inspection));
  terminal.problemsOf(result);
  return result.ok ? 0 : 1;
}

function describe({ bundles, duplicates }: Inspection): string {
  const trees = bundles.map(treeOf);
  const repeated = duplicates.map((each) => ({ label: describeDuplicate(each) }));
  if (repeated.length > 0) trees.push({ label: 'Loaded twice', children: repeated });
  return trees.map(({ label, children = [] }) => [label, ...draw(children, '')].join('\n')).join('\n\n');
}

function treeOf({ name, status, reason, requires, size, files, chunks, images, sources }: InspectedBundle): Branch {
  const facts: string[] = [];
  if (requires.length > 0) facts.push(`requires ${requires.join(', ')}`);
  if (files.length > MOST_FILES) facts.push(`loads ${files.length} files`);
  else facts.push(...files.map((file) => `loads ${measured(file)}`));
  for (const chunk of chunks) facts.push(`${chunk.preload ? 'preloads' : 'may load'} ${measured(chunk)}`);
  if (images?.count) facts.push(describeSavings(images));

  const state = reason ? `${status}: ${reason}` : status;
  const children = [...facts.map((label) => ({ label })), ...branchesOf(byPackage(sources), 0)];
  return { label: `${name}  ${formatSize(size)}  ${state}`, children };
}

const measured = ({ url, gzipSize }: InspectedBundle['files'][number]): string =>
  gzipSize === null ? url : `${url}  ${formatSize(gzipSize)} gzipped`;

/** Neighbours that lie in one nested bundle or file, at this depth, become the children of one branch. */
function branchesOf(sources: readonly InspectedSource[], depth: number): Branch[] {
  const groups: { parent: string | undefined; members: [InspectedSource, ...InspectedSource[]] }[] = [];
  for (const source of sources) {
    const parent = source.within[depth];
    const last = groups.at(-1);
    if (parent !== undefined && last?.parent === parent) last.members.push(source);
    else groups.push({ parent, members: [source] });
  }
  return groups.map(({ parent, members }) =>
    parent === undefined ? leafOf(members[0]) : { label: parent, children: branchesOf(members, depth + 1) },
  );
}

function leafOf({ name, size, outputSize, filters }: InspectedSource): Branch {
  const sizes = new Set([size, outputSize].filter(isPresent).map((each) => formatSize(each)));
  const columns = [name];
  if (sizes.size > 0) columns.push([...sizes].join(' → '));
  if (filters.length > 0) columns.push(`[${filters.join(', ')}]`);
  return { label: columns.join('  ') };
}

function draw(branches: readonly Branch[], indent: string): string[] {
  return branches.flatMap(({ label, children = [] }, index) => {
    const last = index === branches.length - 1;
    return [`${indent}${last ? '└─' : '├─'} ${label}`, ...draw(children, `${indent}${last ? '   ' : '│  '}`)];
  });
}
