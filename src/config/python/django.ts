// What the build asks a started Django project, besides the bundles of django-assets.

import type { Recorder } from '../../cache/recorder.js';
import { DefinitionError } from '../../support/errors.js';
import { indented, type PythonProcess } from './process.js';
import { noteReads } from './reads.js';

/** One `{% compress %}` block, as Django rendered it for the templates that reach it. */
export interface RenderedBlock {
  file: string;
  line: number;
  /** What depends on the request is left as template code, so these show all that the block can hold. */
  open: { html: string; template: string }[];
  /** What it holds for a plain request. These only add longer runs. */
  others: string[];
  /** Whether the tag is another library's. */
  isForeign: boolean;
}

/** Its paths are absolute, but for templates that are no files. */
export interface Rendering {
  blocks: RenderedBlock[];
  /** The templates that have tags. */
  files: string[];
  /** Why a block could not be rendered, or with line 0 a template. */
  failures: { file: string; line: number; reason: string }[];
  /** STATIC_URL. */
  url: string;
  /** Which of `script` and `style` the Content-Security-Policy stops, when they are inline and have no nonce. */
  forbiddenInline: string[];
  warnings: [message: string, cure: string][];
  /** From the settings of django-compressor and django-libsass. */
  filters: string[];
  precompilers: Record<string, string>;
  sassPaths: string[];
}

export class DjangoProject {
  constructor(
    private readonly python: PythonProcess,
    private readonly recorder: Recorder,
  ) {}

  /** Nothing, unless `assetwright.compressor` is installed. */
  async renderBlocks(): Promise<Rendering | undefined> {
    return (await this.#ask<Rendering | false>('list its templates', { blocks: true })) || undefined;
  }

  /** The paths of those names that Django's finders know. */
  findStaticFiles(names: readonly string[]): Promise<Record<string, string>> {
    return this.#ask('look for static files', { staticNames: names });
  }

  async #ask<T>(task: string, question: object): Promise<T> {
    const started = Date.now();
    const { value, error, reads } = await this.python.askWithin<T>(`asking Django to ${task}`, question);
    noteReads(reads, started, this.recorder, this.recorder);
    if (value !== undefined) return value;
    throw new DefinitionError({
      message: `Django could not ${task}:\n${indented(error)}`,
      cure: 'Check TEMPLATES and STATICFILES_FINDERS in its settings.',
    });
  }
}
