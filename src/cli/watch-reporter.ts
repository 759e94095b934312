import type { BuildResult } from '../environment/results.js';
import { onlyNewProblems } from '../support/errors.js';
import { leftOutOf, summaryOf } from './summary.js';
import type { Terminal } from './terminal.js';

export function informWithTime(terminal: Terminal, lines: readonly string[]): void {
  const time = terminal.paint('dim', new Date().toTimeString().slice(0, 8));
  terminal.inform(lines.map((line) => `${time}  ${line}`).join('\n'));
}

/** Prints what each build of a watch did, without repeating what it said of the last one. */
export class WatchReporter {
  readonly #failedBundles = new Set<string>();
  /** The warnings of the config and of the site come with every build. */
  readonly #newWarnings = onlyNewProblems();
  #toldLeftOut = '';
  #isFirst = true;
  #wasBroken = false;

  constructor(private readonly terminal: Terminal) {}

  readonly report = (result: BuildResult): void => {
    const sections = [
      this.#brokenOrFixed(result),
      this.#changes(result),
      this.#leftOut(result),
      ...this.#fixed(result),
    ];
    informWithTime(this.terminal, sections.join('\n').split('\n').filter(Boolean));
    this.terminal.problemsOf({ ...result, warnings: this.#newWarnings(result.warnings) });
    this.#isFirst = false;
  };

  /** An error that belongs to no bundle, such as one in the config, stops everything. */
  #brokenOrFixed({ errors, site }: BuildResult): string {
    const wasBroken = this.#wasBroken;
    this.#wasBroken = errors.length > 0 && !site;
    if (this.#wasBroken) return 'nothing can be built';
    return wasBroken ? 'the error is fixed' : '';
  }

  #changes({ bundles, site }: BuildResult): string {
    const isShown = ({ status }: { status: string }): boolean => this.#isFirst || status !== 'fresh';
    const shown = { bundles: bundles.filter(isShown), site: site && isShown(site) ? site : undefined };
    return summaryOf(shown, this.terminal);
  }

  #leftOut({ site }: BuildResult): string {
    if (!site) return '';
    const text = leftOutOf(site);
    if (text === this.#toldLeftOut) return '';
    this.#toldLeftOut = text;
    return text;
  }

  /** Undoing an error leaves nothing to build, so without this line the error would be the last word. */
  #fixed({ bundles }: BuildResult): string[] {
    const lines: string[] = [];
    for (const { name, status } of bundles) {
      if (status === 'fresh' && this.#failedBundles.has(name))
        lines.push(`${name}  ${this.terminal.paint('green', 'fixed')}: it is as it was last built`);
      if (status === 'failed') this.#failedBundles.add(name);
      else this.#failedBundles.delete(name);
    }
    return lines;
  }
}
