// The bundles that stand for the tags in django-compressor's {% compress %} blocks.

import { resolve } from 'node:path';
import type { WrittenBundle } from '../config/checking/bundle-reader.js';
import type { Cursor } from '../config/checking/cursor.js';
import type { Settings } from '../config/definitions.js';
import type { TemplateBlocks } from '../config/read.js';
import { compilerOf } from '../languages/html/tags.js';
import { readTemplate, type TemplateFacts, type TemplateTag } from '../languages/html/template.js';
import { decode } from '../support/decode.js';
import { pathBelow } from '../support/urls.js';
import { bundleOfRun } from './run-bundle.js';
import { RunFinder } from './runs.js';
import type { LocalTag, Reading } from './traits.js';

export class CompressBlocks implements TemplateBlocks {
  readonly #templates: [name: string, facts: TemplateFacts][];

  constructor(
    names: readonly string[],
    private readonly reading: Reading,
  ) {
    const { state, recorder } = reading;
    this.#templates = names.map((name) => [
      name,
      state.remember(`template tags ${name}`, recorder, (own) => {
        const { bytes } = own.read(resolve(own.root, name));
        const mayHaveTags = /<(script|link)\b/i.test(bytes.toString('latin1')) || bytes.includes('compress');
        return readTemplate(mayHaveTags ? decode(name, bytes, { fallback: 'windows-1252' }) : '');
      }),
    ]);
  }

  staticNames(url: string): string[] {
    const tags = this.#templates.flatMap(([, facts]) => facts.tags);
    return [...new Set(tags.flatMap((tag) => staticNameOf(tag, url) ?? []))];
  }

  bundles(settings: Settings, found: Readonly<Record<string, string>>, at: Cursor): Map<string, WrittenBundle> {
    const { state, recorder } = this.reading;
    const folders = [...settings.loadPath, settings.directory];
    const find = (name: string): string | undefined =>
      Object.hasOwn(found, name)
        ? found[name]
        : folders.map((folder) => resolve(folder, name)).find((each) => recorder.isFile(each));
    const finder = new RunFinder({ state, recorder, encoding: settings.encoding }, (url) => {
      const name = pathBelow(settings.url, url);
      return name && find(name);
    });
    const isOpen = this.#templates.some(([, facts]) => facts.isOpen);
    const hasImportMap = this.#templates.some(([, facts]) => facts.hasImportMap);

    const localOf = (tag: TemplateTag, file: string): LocalTag<TemplateTag> | undefined => {
      const name = staticNameOf(tag, settings.url);
      // Another template's block may take this tag in, and a browser could not load its source.
      if (!name || !(tag.isCompressed || (isOpen && compilerOf(tag, name)))) return undefined;
      const here = at.inFile({ file, line: tag.line });
      const path = find(name);
      if (!path) {
        const cure = "Correct the name, add its folder to loadPath, or set python: 'django'.";
        here.warn(`${name} does not exist, so its tag is left as it is`, cure);
        return undefined;
      }
      const local = { tag, name, path };
      const warning = finder.syntaxWarningOf(local);
      if (warning) here.warn(warning.message, warning.cure);
      return finder.whyStays(local, hasImportMap) ? undefined : local;
    };

    const bundles = new Map<string, WrittenBundle>();
    for (const [file, { tags }] of this.#templates) {
      for (const run of finder.runsOf(tags.map((tag) => localOf(tag, file)))) {
        const { tag } = run[0] as LocalTag<TemplateTag>;
        const { name, value } = bundleOfRun(run, ({ path }) => path);
        const extra = { replaces: [tag.kind, ...run.map((each) => each.name)] };
        bundles.set(`compress:${name}`, { value: { ...value, extra }, at: at.inFile({ file, line: tag.line }) });
      }
    }
    return bundles;
  }
}

function staticNameOf({ staticName, path }: TemplateTag, url: string): string | undefined {
  return staticName ?? (path === undefined ? undefined : pathBelow(url, path));
}
