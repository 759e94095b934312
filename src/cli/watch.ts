import type { Project } from '../environment/project.js';
import type { BuildResult } from '../environment/results.js';
import { select } from '../environment/selection.js';
import { watch as watchProject } from '../environment/watch/watch.js';
import type { LiveServer } from '../integrations/live/server.js';
import { liveTag } from '../page/tags.js';
import { DefinitionError } from '../support/errors.js';
import { type CommandContext, openProject } from './context.js';
import { leftOutOf, summaryOf } from './summary.js';
import type { Terminal } from './terminal.js';

export interface WatchFlags {
  reload?: true | string[];
  reloadHost?: string;
  reloadPort?: string;
  reloadOrigin?: string[];
  poll?: boolean;
  manifest?: string;
  debug?: boolean;
  production?: boolean;
  offline?: boolean;
  development?: boolean;
}

const SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;

/** How long a build that is under way may hold up the end. Ending sooner is safe, as it is after a kill. */
const GRACE_MS = 3000;

export function watch(context: CommandContext, names: string[], flags: WatchFlags): Promise<number> {
  const project = openProject(context, { manifest: flags.manifest, debug: flags.debug });
  return watchUntilStopped(context, project, names, flags);
}

export async function watchUntilStopped(
  { terminal }: CommandContext,
  project: Project,
  names: string[],
  flags: WatchFlags,
): Promise<number> {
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
  const live = await startLive(project.root, flags);
  const report = reporter(terminal);
  const { poll, production, offline } = flags;
  const watcher = await watchProject(project, {
    poll,
    production,
    offline,
    bundles: names,
    onBuild: report,
    onCycle: live?.update,
  });
  const siteUrl = live?.siteUrl();
  if (live) terminal.inform(siteUrl ? `The site is at ${siteUrl}` : `Live reload: ${liveTag(live.script, undefined)}`);
  if (flags.development) terminal.inform('These outputs are not minified. Run "assets build" before you deploy.');
  terminal.inform('Watching for changes. Press Ctrl+C to stop.');
  await signalled;
  await watcher.close();
  live?.close();
  return 0;
}

async function startLive(
  root: string,
  { reload, reloadHost: host, reloadPort, reloadOrigin: origins, development }: WatchFlags,
): Promise<LiveServer | undefined> {
  if (!(reload ?? host ?? reloadPort ?? origins)) return undefined;
  if (reloadPort !== undefined && !(/^\d+$/.test(reloadPort) && Number(reloadPort) < 65_536))
    throw new DefinitionError({
      message: `--reload-port takes a port, not "${reloadPort}"`,
      cure: 'For example: --reload-port 35729',
    });
  const port = reloadPort === undefined ? undefined : Number(reloadPort);
  return (await import('../integrations/live/server.js')).serveLive(root, {
    host,
    port,
    origins,
    development,
    globs: Array.isArray(reload) ? reload : [],
  });
}

/** Prints what each build did, with the time. An error that is undone leaves nothing to build, so that is said too. */
function reporter(terminal: Terminal): (result: BuildResult) => void {
  const failed = new Set<string>();
  let [first, wasBroken] = [true, false];
  let toldLeftOut = '';
  return (result) => {
    const time = terminal.paint('dim', new Date().toTimeString().slice(0, 8));
    const mended = result.bundles.filter(
      ({ name, status }) => status !== 'failed' && failed.delete(name) && status === 'fresh',
    );
    for (const { name, status } of result.bundles) if (status === 'failed') failed.add(name);
    const isShown = ({ status }: { status: string }): boolean => first || status !== 'fresh';
    const site = result.site && isShown(result.site) ? result.site : undefined;
    const leftOut = result.site ? leftOutOf(result.site) : toldLeftOut;
    const isBroken = result.errors.length > 0 && !result.site;
    const lines = [
      isBroken ? 'nothing can be built' : wasBroken && 'the error is fixed',
      ...summaryOf({ bundles: result.bundles.filter(isShown), site }, terminal).split('\n'),
      ...(leftOut === toldLeftOut ? [] : leftOut.split('\n')),
      ...mended.map(({ name }) => `${name}  ${terminal.paint('green', 'fixed')}: it is as it was last built`),
    ];
    terminal.inform(lines.flatMap((line) => (line ? `${time}  ${line}` : [])).join('\n'));
    terminal.problemsOf(result);
    [first, wasBroken] = [false, isBroken];
    toldLeftOut = leftOut;
  };
}
