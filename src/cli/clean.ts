import { clean as cleanProject } from '../environment/clean.js';
import { DefinitionError } from '../support/errors.js';
import { type CommandContext, openProject } from './context.js';

export interface CleanFlags {
  keep?: string;
  olderThan?: string;
  dryRun?: boolean;
}

const UNIT_MS: Readonly<Record<string, number>> = { s: 1e3, m: 60e3, h: 3600e3, d: 86_400e3, w: 604_800e3 };

export async function clean(
  context: CommandContext,
  _: string[],
  { keep, olderThan, dryRun }: CleanFlags,
): Promise<number> {
  if (keep !== undefined && !/^\d+$/.test(keep)) {
    throw new DefinitionError({ message: `--keep takes a whole number, not "${keep}"`, cure: 'For example: --keep 3' });
  }
  const [, amount, unit = ''] =
    /^(\d+(?:\.\d+)?) ?(s|m|h|d|w)(?:ec(?:ond)?s?|in(?:ute)?s?|ours?|ays?|eeks?)?$/.exec(olderThan ?? '') ?? [];
  if (olderThan !== undefined && !amount) {
    throw new DefinitionError({
      message: `--older-than takes an age with a unit, not "${olderThan}"`,
      cure: 'For example: 30m, 12h, 7d or 2w.',
    });
  }
  const removed = await cleanProject(openProject(context), {
    keep: keep === undefined ? undefined : Number(keep),
    olderThanMs: amount === undefined ? undefined : Number(amount) * (UNIT_MS[unit] ?? 0),
    dryRun,
  });
  const lines =
    removed.map((name) => `${dryRun ? 'would remove' : 'removed'} ${name}`).join('\n') || 'Nothing to remove.';
  if (dryRun) context.terminal.print(lines);
  else context.terminal.inform(lines);
  return 0;
}
