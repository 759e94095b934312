import { resolve } from 'node:path';
import { jsonright } from '../companions/jsonright/index.js';
import { type InspectedBundle, type Inspection, inspect as inspectProject } from '../environment/inspect/inspect.js';
import type { InspectedSource } from '../environment/inspect/sources.js';
import { unwritable } from '../output/staging.js';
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
  const repeated = duplicates.map((each) => ({ label: describeDuplicate(each) }));
  const trees = [
    ...bundles.map(treeOf),
    ...(repeated.length > 0 ? [{ label: 'Loaded twice', children: repeated }] : []),
  ];
  return trees.map(({ label, children = [] }) => [label, ...draw(children, '')].join('\n')).join('\n\n');
}

function treeOf({ name, status, reason, requires, size, files, chunks, images, sources }: InspectedBundle): Branch {
  const children: Branch[] = [
    ...(requires.length > 0 ? [{ label: `requires ${requires.join(', ')}` }] : []),
    ...(files.length <= 4
      ? files.map((file) => ({ label: `loads ${measured(file)}` }))
      : [{ label: `loads ${files.length} files` }]),
    ...chunks.map((chunk) => ({ label: `${chunk.preload ? 'preloads' : 'may load'} ${measured(chunk)}` })),
    ...(images?.count ? [{ label: describeSavings(images) }] : []),
    ...branchesOf(byPackage(sources), 0),
  ];
  return { label: `${name}  ${formatSize(size)}  ${status}${reason ? `: ${reason}` : ''}`, children };
}

const measured = ({ url, gzipSize }: InspectedBundle['files'][number]): string =>
  gzipSize === null ? url : `${url}  ${formatSize(gzipSize)} gzipped`;

function branchesOf(sources: readonly InspectedSource[], depth: number): Branch[] {
  const runs: InspectedSource[][] = [];
  for (const source of sources) {
    const last = runs.at(-1);
    if (last && source.within[depth] !== undefined && last[0]?.within[depth] === source.within[depth])
      last.push(source);
    else runs.push([source]);
  }
  return runs.map((run) => {
    const [{ name, size, outputSize, filters, within }] = run as [InspectedSource];
    if (within[depth] !== undefined) return { label: within[depth], children: branchesOf(run, depth + 1) };
    const sizes = [...new Set([size, outputSize].flatMap((each) => (each === null ? [] : formatSize(each))))].join(
      ' → ',
    );
    return { label: [name, sizes, filters.length > 0 && `[${filters.join(', ')}]`].filter(Boolean).join('  ') };
  });
}

function draw(branches: readonly Branch[], indent: string): string[] {
  return branches.flatMap(({ label, children = [] }, index) => {
    const last = index === branches.length - 1;
    return [`${indent}${last ? '└─' : '├─'} ${label}`, ...draw(children, `${indent}${last ? '   ' : '│  '}`)];
  });
}
