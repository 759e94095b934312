// What `--hot` adds to `dev`.

import { run } from '../environment/building/run.js';
import type { Project } from '../environment/project.js';
import { errorsOf } from '../environment/results.js';
import type { Session } from '../environment/session.js';
import type { Watcher } from '../environment/watch/watch.js';
import { HotModules } from '../integrations/hot/hot-modules.js';
import { checkVite } from '../integrations/hot/vite.js';
import type { LiveServer } from '../integrations/live/server.js';
import { problemsOf } from '../support/errors.js';
import type { Terminal } from './terminal.js';
import { informWithTime } from './watch-reporter.js';
import type { WatchFlags } from './watching.js';

const NO_ENTRIES = {
  message: '--hot has nothing to serve, since no bundle is an ES module',
  cure: "Give the modules filter split: true or format: 'esm'.",
};

export class HotDev {
  #modules: HotModules | undefined;
  #watcher: Watcher | undefined;

  /** `plain` is the project as `dev` builds it without `--hot`. */
  constructor(
    private readonly plain: Project,
    private readonly names: string[],
    private readonly flags: WatchFlags,
    private readonly terminal: Terminal,
  ) {
    checkVite(plain.root);
    // Vite would set it later, and a config that reads it would then be loaded a second time.
    process.env.NODE_ENV ??= 'development';
  }

  /** Gives the project to watch. */
  attachTo(live: LiveServer): Project {
    const { terminal } = this;
    const project = this.plain.withOverrides({ hotUrl: live.url });
    this.plain.stopPython();
    this.#modules = new HotModules(project, {
      url: live.url,
      bundles: this.names,
      poll: this.flags.poll ?? false,
      say(level, text) {
        if (level === 'warning') terminal.warnings([{ message: text }]);
        else if (level === 'info') informWithTime(terminal, [text]);
        else terminal.log?.(text);
      },
      warn: (problems) => terminal.warnings(problems),
      fail: (problems) => terminal.errors(problems),
      onState: live.updateHot,
      onFileChange: () => this.#watcher?.takeBack(),
    });
    live.hot = this.#modules;
    return project;
  }

  async ready(watcher: Watcher): Promise<void> {
    this.#watcher = watcher;
    if ((await this.#modules?.ready()) === false) this.terminal.warnings([NO_ENTRIES]);
  }

  /** Builds the entries that Vite served, so that pages work without it. */
  async end(): Promise<void> {
    const { terminal, plain, names, flags } = this;
    if (!(await this.#modules?.ready())) return;
    terminal.inform('Building the modules, so that pages work without Vite. Press Ctrl+C to skip that.');
    await this.#modules?.close();
    try {
      const options = { mode: 'build', names, offline: flags.offline, compress: false, affected: isFromDev } as const;
      const { result } = await run(plain.withOverrides({}), options);
      if (result.ok) return;
      terminal.errors(errorsOf(result));
    } catch (error) {
      terminal.errors(problemsOf(error));
    }
    const message = 'pages cannot load the modules that could not be built';
    terminal.warnings([{ message, cure: 'Fix the error, and run "assets dev" or "assets build".' }]);
  }
}

/** If a real build has replaced all that `dev` wrote, it may be about to be deployed, and must stay. */
function isFromDev(_: unknown, { stored }: Session): boolean {
  return stored.manifest === undefined || stored.manifest.development === true;
}
