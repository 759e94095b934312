import { clean as cleanProject } from '../environment/clean.js';
import { DefinitionError } from '../support/errors.js';
import { type CommandContext, openProject } from './context.js';

export interface CleanFlags {
  keep?: string;
  olderThan?: string;
  dryRun?: boolean;
}

const AGE = /^(\d+(?:\.\d+)?) ?(s|m|h|d|w)(?:ec(?:ond)?s?|in(?:ute)?s?|ours?|ays?|eeks?)?$/;
const UNIT_MS: Readonly<Record<string, number>> = { s: 1e3, m: 60e3, h: 3600e3, d: 86_400e3, w: 604_800e3 };

export async function clean(
  context: CommandContext,
  _: string[],
  { keep, olderThan, dryRun }: CleanFlags,
): Promise<number> {
  const limits = {
    keep: keep === undefined ? undefined : countOf(keep),
    olderThanMs: olderThan === undefined ? undefined : millisecondsOf(olderThan),
  };
  const removed = await cleanProject(openProject(context), { ...limits, dryRun });
  const verb = dryRun ? 'would remove' : 'removed';
  const lines = removed.map((name) => `${verb} ${name}`).join('\n') || 'Nothing to remove.';
  if (dryRun) context.terminal.print(lines);
  else context.terminal.inform(lines);
  return 0;
}

function countOf(keep: string): number {
  if (/^\d+$/.test(keep)) return Number(keep);
  throw new DefinitionError({ message: `--keep takes a whole number, not "${keep}"`, cure: 'For example: --keep 3' });
}

function millisecondsOf(age: string): number {
  const [, amount, unit = ''] = AGE.exec(age) ?? [];
  if (amount) return Number(amount) * (UNIT_MS[unit] ?? 0);
  throw new DefinitionError({
    message: `--older-than takes an age with a unit, not "${age}"`,
    cure: 'For example: 30m, 12h, 7d or 2w.',
  });
}
