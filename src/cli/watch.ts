import { select } from '../environment/selection.js';
import { watch as watchProject } from '../environment/watch.js';
import { type CommandContext, openProject } from './context.js';
import { summaryOf } from './summary.js';

export interface WatchFlags {
  poll?: boolean;
  manifest?: string;
  debug?: boolean;
  production?: boolean;
  offline?: boolean;
}

const SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;

/** How long a build that is under way may hold up the end. Ending sooner is safe, as it is after a kill. */
const GRACE_MS = 3000;

export async function watch(context: CommandContext, names: string[], flags: WatchFlags): Promise<number> {
  const { terminal } = context;
  const project = openProject(context, { manifest: flags.manifest, debug: flags.debug });
  // A mistake in the config can be mended while watching; one in the command line cannot.
  const definitions = await project.definitions().catch(() => undefined);
  if (definitions) select(definitions, names);

  const signalled = new Promise<void>((resolve) => {
    for (const signal of SIGNALS) {
      process.once(signal, () => {
        setTimeout(() => process.exit(0), GRACE_MS).unref();
        resolve();
      });
    }
  });
  let first = true;
  const watcher = await watchProject(project, {
    ...flags,
    bundles: names,
    onBuild(result) {
      terminal.inform(
        summaryOf(first ? result.bundles : result.bundles.filter(({ status }) => status !== 'fresh'), terminal),
      );
      terminal.problemsOf(result);
      first = false;
    },
  });
  terminal.inform('Watching for changes. Press Ctrl+C to stop.');
  await signalled;
  await watcher.close();
  return 0;
}
