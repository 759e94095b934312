import { run } from '../environment/building/run.js';
import { nameFrom } from '../support/paths.js';
import { type CommandContext, openProject } from './context.js';

export interface CheckFlags {
  production?: boolean;
  offline?: boolean;
  json?: boolean;
}

export async function check(
  context: CommandContext,
  names: string[],
  { production, offline, json }: CheckFlags,
): Promise<number> {
  const { terminal } = context;
  const project = openProject(context);
  const { result, session } = await run(project, {
    mode: 'check',
    names,
    offline,
    debug: production ? false : undefined,
  });
  const parts = [...result.bundles, ...(result.site ? [{ ...result.site, name: 'site' }] : [])];
  const allFresh = parts.every(({ status }) => status === 'fresh');
  const manifests = allFresh ? session.outdatedManifests.map((path) => nameFrom(project.root, path)) : [];
  const ok = allFresh && manifests.length === 0;
  if (json) terminal.json({ ...result, ok });
  else {
    for (const { name, status, reason } of parts) {
      if (status === 'stale') terminal.print(`${name}: ${terminal.paint('yellow', 'stale')}: ${reason}`);
      else terminal.inform(`${name}: ${status}`);
    }
    for (const name of manifests)
      terminal.print(`${name}: ${terminal.paint('yellow', 'stale')}: it does not list what the config defines`);
  }
  terminal.problemsOf(result);
  return ok ? 0 : 1;
}
