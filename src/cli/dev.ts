import { targetsOf } from '../bundles/plan.js';
import { filtersOf } from '../bundles/target.js';
import type { Session } from '../environment/session.js';
import { watch } from '../environment/watch/watch.js';
import { type CommandContext, openProject } from './context.js';
import { templateGlobsIn } from './template-folders.js';
import { WatchReporter } from './watch-reporter.js';
import { addressOf, checkNames, GRACE_MS, startLive, untilSignalled, WATCHING, type WatchFlags } from './watching.js';

const NOT_FOR_DEPLOYING = 'These outputs are not minified. Run "assets build" before you deploy.';
const TRY_HOT =
  'With "assets dev --hot", components are updated in place, and a save runs the plugins on one file only.';

/** `watch` with readable outputs, source maps and live reload. */
export async function dev(
  context: CommandContext,
  names: string[],
  flags: WatchFlags & { hot?: boolean },
): Promise<number> {
  const { terminal } = context;
  const { debug, manifest, poll, offline } = flags;
  const plain = openProject(context, { development: true, debug, manifest });
  const hotDev = flags.hot ? new (await import('./hot.js')).HotDev(plain, names, flags, terminal) : undefined;
  await checkNames(plain, names);
  // With --hot there is a build to do at the end, which may take long.
  const signalled = untilSignalled(hotDev ? undefined : GRACE_MS);
  const reload = [
    ...templateGlobsIn(plain.root, hotDev !== undefined),
    ...(Array.isArray(flags.reload) ? flags.reload : []),
  ];
  const live = await startLive(plain.root, { ...flags, reload }, hotDev ? 'hot' : 'dev');
  let session: Session | undefined;
  const watcher = await watch(hotDev?.attachTo(live) ?? plain, {
    poll,
    offline,
    bundles: names,
    onBuild: new WatchReporter(terminal).report,
    onCycle(cycle) {
      session ??= cycle.session;
      live.update(cycle);
    },
  });
  await hotDev?.ready(watcher);
  const advice = !hotDev && session && hasModulesWithPlugins(session) ? [TRY_HOT] : [];
  terminal.inform([addressOf(live), ...advice, NOT_FOR_DEPLOYING, WATCHING].join('\n'));
  await signalled;
  await watcher.close();
  await hotDev?.end();
  live.close();
  return 0;
}

function hasModulesWithPlugins({ plan }: Session): boolean {
  const filters = [...plan.values()].flatMap(targetsOf).flatMap(({ group }) => filtersOf(group));
  return filters.some(({ name, options }) => name === 'modules' && [options?.plugins ?? []].flat().length > 0);
}
