// The bundles that stand for the tags in django-compressor's {% compress %} blocks.

import { posix } from 'node:path';
import type { WrittenBundle } from '../../config/checking/bundle-reader.js';
import type { Cursor } from '../../config/checking/cursor.js';
import type { BlockReport } from '../../config/definitions.js';
import type { Rendering } from '../../config/python/django.js';
import type { BlockRequest, ReadBlocks } from '../../config/read.js';
import { compilerOf } from '../../languages/html/tags.js';
import type { TemplateTag } from '../../languages/html/template.js';
import { nameFrom } from '../../support/paths.js';
import { pathBelow } from '../../support/urls.js';
import type { FindServed } from '../module-graph.js';
import { bundleOfRun } from '../run-bundle.js';
import { RunFinder } from '../runs.js';
import type { LocalTag, Reading } from '../traits.js';
import { checkCompressorSettings, compilerFor } from './compilers.js';
import { type Block, type Excerpt, gatherBlocks } from './excerpts.js';
import { StaticFiles } from './static-files.js';

type Local = LocalTag<TemplateTag>;

/** For each way in which templates write a run, the attributes of its tags. `null` takes any. */
type Forms = Map<string, (Record<string, string> | null)[]>;

export async function readBlocks(request: BlockRequest, reading: Reading): Promise<ReadBlocks> {
  const { templates, django, settings, at } = request;
  const rendering = await django?.renderBlocks();
  const gathered = gatherBlocks(templates, rendering, reading, at);
  if (rendering && gathered.blocks.length > 0) checkCompressorSettings(rendering, at.at('python'));
  const files = new StaticFiles(settings, rendering?.url, reading.recorder);
  const excerpts = [...gathered.blocks.flatMap((block) => block.excerpts), ...gathered.loose];
  if (django) await files.askFinders(django, excerpts);

  const reader = new BlockReader({ ...request, rendering }, files, gathered.hasImportMap, reading);
  const blocks = gathered.blocks.map((block) => reader.read(block));
  for (const excerpt of gathered.loose) reader.bundle(excerpt);
  return { bundles: reader.bundles(), blocks, unbundled: reader.unbundled };
}

class BlockReader {
  /** Why each file that keeps its tag does so. */
  readonly unbundled: Record<string, string> = {};
  readonly #finder: RunFinder;
  readonly #runs = new Map<string, { value: object; replaces: string[]; forms: Forms; at: Cursor }>();

  constructor(
    private readonly request: BlockRequest & { rendering?: Rendering },
    private readonly files: StaticFiles,
    private readonly hasImportMap: boolean,
    reading: Reading,
  ) {
    const { url, encoding } = request.settings;
    const findServed: FindServed = (each) => {
      const name = pathBelow(url, each);
      return name && files.find(name);
    };
    this.#finder = new RunFinder({ ...reading, encoding }, findServed, true);
  }

  read({ file, line, excerpts, reasons, inline, note }: Block): BlockReport {
    const splits: string[] = [];
    const found = excerpts.flatMap((excerpt) => this.bundle(excerpt, splits));
    const here = this.request.at.inFile({ file, line });
    for (const { tagName, sourceType, mayHaveNonce } of inline) {
      if (sourceType) {
        const reason = `inline code of the type ${sourceType} cannot be compiled`;
        here.warn(`${reason}, so rendering this block fails`, 'Move it to a file.');
        found.push(reason);
      } else if (!mayHaveNonce && this.request.rendering?.forbiddenInline.includes(tagName)) {
        here.warn(
          `an inline <${tagName}> in this block stays in the page, where the Content-Security-Policy stops it`,
          "Move its code to a static file, or give it the request's nonce.",
        );
      }
    }
    return { file, line, reasons: [...new Set([...reasons, ...found])], splits: [...new Set(splits)], note };
  }

  /** Makes a bundle of each run, and gives the reasons why other tags stay. */
  bundle(excerpt: Excerpt, splits: string[] = []): string[] {
    const reasons: string[] = [];
    const locals = excerpt.tags.map((tag) => {
      const { local, reason } = this.#judge(tag, excerpt);
      if (reason && excerpt.isJudged) reasons.push(reason);
      return local;
    });
    for (const run of this.#finder.runsOf(locals, splits)) this.#add(run, excerpt);
    return reasons;
  }

  bundles(): Map<string, WrittenBundle> {
    const bundles = new Map<string, WrittenBundle>();
    for (const [name, { value, replaces, forms, at }] of this.#runs)
      bundles.set(name, { value: { ...value, extra: { replaces, forms: [...forms.values()] } }, at });
    return bundles;
  }

  /** A tag that loads no static file has neither a local tag nor a reason. */
  #judge(written: TemplateTag, excerpt: Excerpt): { local?: Local; reason?: string } {
    const name = this.files.nameOf(written);
    const teller = this.request.rendering ? 'a request' : 'rendering';
    if (written.unknownUrl || name === '')
      return { reason: `only ${teller} can tell which file is ${written.unknownUrl ?? 'meant by one tag'}` };
    if (name === undefined) return {};
    const here = this.request.at.inFile({ file: excerpt.file, line: written.line });
    const stays = (because: string, warning?: { message: string; cure: string }): { reason: string } => {
      if (excerpt.isJudged) this.unbundled[name] ??= because;
      if (excerpt.isJudged && warning) here.warn(warning.message, warning.cure);
      return { reason: `${name} stays, because ${because}` };
    };
    const path = this.files.find(name);
    if (!path) {
      const cure = this.request.django
        ? "None of Django's finders has it. Correct the name."
        : "Correct the name, add its folder to loadPath, or set python: 'django'.";
      return stays('it does not exist', { message: `${name} does not exist, so its tag is left as it is`, cure });
    }
    const { compiler, lack } = compilerFor(written, name, this.request.filterNames, this.request.rendering);
    if (lack) return stays(lack.because, lack.warning);
    if (written.hasQuery) {
      const warning = { message: `${name} needs compiling, and its URL has a query`, cure: 'Remove the query.' };
      return stays('its URL has a query that may mean something', compilerOf(written, name) ? warning : undefined);
    }
    const local = { tag: { ...written, compiler }, name, path };
    const because = this.#finder.whyStays(local, this.hasImportMap);
    return because ? stays(because, this.#finder.syntaxWarningOf(local)) : { local };
  }

  #add(run: readonly Local[], { file }: Excerpt): void {
    const { settings, rendering, at } = this.request;
    const { tag } = run[0] as Local;
    const loadPaths = rendering?.sassPaths.map((folder) => nameFrom(settings.root, folder));
    const { name, value } = bundleOfRun(run, ({ path }) => path, { loadPaths });
    const replaces = [tag.kind, ...run.map((each) => each.name)];
    const key = `compress:${name}`;
    // What a named filter's program imports cannot be seen, so every file of its language stands for that.
    const named = run.filter((each) => this.request.filterNames.has(each.tag.compiler ?? ''));
    if (named.length > 0) value.depends = [...new Set(named.map((each) => `**/*${posix.extname(each.name)}`))];
    const known = this.#runs.get(key) ?? { value, replaces, forms: new Map(), at: at.inFile({ file, line: tag.line }) };
    const form = run.map((each) => each.tag.form ?? null);
    known.forms.set(JSON.stringify(form), form);
    this.#runs.set(key, known);
  }
}
