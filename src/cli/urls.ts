import { pageFor } from '../environment/lookup.js';
import { DefinitionError } from '../support/errors.js';
import { type CommandContext, openProject } from './context.js';

export interface UrlsFlags {
  json?: boolean;
  html?: boolean;
  debug?: boolean;
  production?: boolean;
  build: boolean;
  offline?: boolean;
  url?: string;
}

export async function urls(context: CommandContext, names: string[], flags: UrlsFlags): Promise<number> {
  const { terminal } = context;
  if (flags.json && flags.html)
    throw new DefinitionError({ message: '--json and --html exclude each other', cure: 'Choose one.' });
  const debug = flags.debug ?? (flags.production ? false : undefined);
  const { page, warnings } = await pageFor(
    openProject(context, { manifestOnly: !flags.build && debug === undefined }),
    names,
    {
      debug,
      build: flags.build ? undefined : false,
      offline: flags.offline,
      url: flags.url,
    },
  );
  const list = page.files.map(({ url }) => url);
  if (flags.json) terminal.json(list);
  else terminal.print(flags.html ? String(page) : list.join('\n'));
  terminal.warnings(warnings);
  return 0;
}
