// Records the files that one run of Rolldown has read, and notes which module imports which.

import { isAbsolute } from 'node:path';
import type { ModuleInfo, Plugin, PluginContext, RolldownLog } from 'rolldown';
import { unobserved } from '../../cache/observe.js';
import { type ModuleBuild, pathOf, splitId } from './build.js';
import type { ModuleLookups } from './lookups.js';

type BuildParts = Pick<ModuleBuild, 'context' | 'realRoot' | 'sheets'>;

const BATCH = 16;

export class ModuleFiles {
  /** Filled only if there are stylesheets, whose order it decides. */
  readonly graph = new Map<string, Pick<ModuleInfo, 'importedIds' | 'dynamicallyImportedIds'>>();
  readonly plugin: Plugin;
  readonly #noted = new Set<string>();
  #moduleIds = new Set<string>();
  #isFinished = false;

  constructor(
    private readonly build: BuildParts,
    private readonly lookups: ModuleLookups,
  ) {
    const takeModules = (rolldown: PluginContext): void => this.#takeModules(rolldown);
    this.plugin = {
      name: 'assetwright:graph',
      buildEnd() {
        takeModules(this);
      },
    };
  }

  /** Records the rest. `watched` holds the modules, and the files that plugins say they have scanned. */
  finish(watched: readonly string[], errors: readonly RolldownLog[]): void {
    this.#isFinished = true;
    if (errors.length > 0) {
      // After an error nothing tells a module from a scanned file, such as an output, so outputs are left out by name.
      const others = watched.filter((id) => !this.build.context.recorder.snapshot.isOwn(id, false));
      this.#note([...this.#moduleIds, ...others, ...errors.flatMap(({ id }) => id ?? [])]);
      return;
    }
    const scanned = watched.filter((id) => !this.#moduleIds.has(id) && isAbsolute(id));
    this.lookups.noteScanned(scanned);
    for (const id of scanned) this.#noted.add(id);
    this.#note([...this.#moduleIds, ...watched]);
  }

  #takeModules(rolldown: PluginContext): void {
    const ids = [...rolldown.getModuleIds()];
    this.#moduleIds = new Set(ids);
    this.#noteSoon(ids);
    if (this.build.sheets.size === 0) return;
    for (const id of ids) {
      const { importedIds = [], dynamicallyImportedIds = [] } = rolldown.getModuleInfo(id) ?? {};
      this.graph.set(id, { importedIds, dynamicallyImportedIds });
    }
  }

  /** Hashes the files while Rolldown renders on other threads. It goes a few at a time, since Rolldown waits on this thread for names. */
  #noteSoon(ids: readonly string[]): void {
    setImmediate(() => {
      if (this.#isFinished || ids.length === 0) return;
      unobserved(() => this.#note(ids.slice(0, BATCH)));
      this.#noteSoon(ids.slice(BATCH));
    });
  }

  #note(ids: readonly string[]): void {
    const { sheets } = this.build;
    for (const id of ids) {
      // A plain stylesheet is read later, so an edit to it leaves this result as it is.
      const isDeferred = sheets.has(id) && !sheets.get(id)?.compiled;
      if (!this.#noted.has(id) && !isDeferred && isAbsolute(splitId(id)[0]))
        this.lookups.noteFile(pathOf(id, this.build));
      this.#noted.add(id);
    }
  }
}
