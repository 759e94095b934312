import { watch as watchProject } from '../environment/watch/watch.js';
import { type CommandContext, openProject } from './context.js';
import { WatchReporter } from './watch-reporter.js';
import { addressOf, checkNames, GRACE_MS, startLive, untilSignalled, WATCHING, type WatchFlags } from './watching.js';

export async function watch(context: CommandContext, names: string[], flags: WatchFlags): Promise<number> {
  const { terminal } = context;
  const { manifest, debug, poll, production, offline } = flags;
  const project = openProject(context, { manifest, debug });
  await checkNames(project, names);
  const signalled = untilSignalled(GRACE_MS);
  const isLive = flags.reload ?? flags.reloadHost ?? flags.reloadPort ?? flags.reloadUrl ?? flags.reloadOrigin;
  const live = isLive === undefined ? undefined : await startLive(project.root, flags, 'watch');
  const watcher = await watchProject(project, {
    poll,
    production,
    offline,
    bundles: names,
    onBuild: new WatchReporter(terminal).report,
    onCycle: live?.update,
  });
  if (live) terminal.inform(addressOf(live));
  terminal.inform(WATCHING);
  await signalled;
  await watcher.close();
  live?.close();
  return 0;
}
