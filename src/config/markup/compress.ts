// The bundles that stand for the tags in django-compressor's {% compress %} blocks.

import { resolve } from 'node:path';
import type { Recorder } from '../../cache/recorder.js';
import type { State } from '../../cache/state.js';
import { compilerOf } from '../../languages/html/tags.js';
import { readTemplate, type TemplateFacts, type TemplateTag } from '../../languages/html/template.js';
import { decode } from '../../support/decode.js';
import { joinUrl } from '../../support/urls.js';
import type { WrittenBundle } from '../checking/bundle-reader.js';
import { Cursor } from '../checking/cursor.js';
import type { Settings } from '../definitions.js';
import { bundleOfRun } from './run-bundle.js';
import { RunFinder } from './runs.js';

type Reading = { state: State; recorder: Recorder };

export class CompressBlocks {
  readonly #templates: [name: string, facts: TemplateFacts][];

  constructor(
    names: readonly string[],
    private readonly reading: Reading,
  ) {
    const { state, recorder } = reading;
    const all = names.map((name): [string, TemplateFacts] => [
      name,
      state.remember(`template tags ${name}`, recorder, (own) => {
        const { bytes } = own.read(resolve(own.root, name));
        return readTemplate(
          /<(script|link)\b/i.test(bytes.toString('latin1')) || bytes.includes('compress')
            ? decode(name, bytes, { fallback: 'windows-1252' })
            : '',
        );
      }),
    ]);
    this.#templates = all;
  }

  /** The names for Django's finders to look up. */
  staticNames(url: string): string[] {
    const tags = this.#templates.flatMap(([, facts]) => facts.tags);
    return [...new Set(tags.flatMap((tag) => staticNameOf(tag, url) ?? []))];
  }

  /** `found` holds what Django's finders gave. Any other name is looked for as a bundle's source is. */
  bundles(settings: Settings, found: Readonly<Record<string, string>>, at: Cursor): Map<string, WrittenBundle> {
    const { state, recorder } = this.reading;
    const finder = new RunFinder(state, recorder, { encoding: settings.encoding });
    const isOpen = this.#templates.some(([, facts]) => facts.isOpen);
    // Bundled, a module would no longer be the one that the map names.
    const hasImportMap = this.#templates.some(([, facts]) => facts.hasImportMap);
    const folders = [...settings.loadPath, settings.directory];
    const bundles = new Map<string, WrittenBundle>();
    for (const [file, { tags }] of this.#templates) {
      const cursorAt = ({ line }: TemplateTag): Cursor =>
        new Cursor({ value: undefined, webassets: false, locate: () => ({ file, line }) }, at.findings);
      const locals = tags.map((tag) => {
        const name = staticNameOf(tag, settings.url);
        // Another template's block may take this tag in, and a browser could not load its source.
        const isWanted = name && (tag.isCompressed || (isOpen && compilerOf(tag, name)));
        if (!name || !isWanted || (tag.kind === 'module' && hasImportMap && /\.m?js$/.test(name))) return undefined;
        const path = Object.hasOwn(found, name)
          ? found[name]
          : folders.map((folder) => resolve(folder, name)).find((each) => recorder.isFile(each));
        if (!path)
          cursorAt(tag).warn(
            `${name} does not exist, so its tag is left as it is`,
            "Correct the name, add its folder to loadPath, or set python: 'django'.",
          );
        else finder.warnOfSyntax({ tag, name, path }, () => cursorAt(tag));
        return path ? { tag, name, path } : undefined;
      });
      for (const run of finder.runsOf(locals)) {
        const { tag } = run[0] as (typeof run)[number];
        const { name, value } = bundleOfRun(run, ({ path }) => path);
        const extra = { replaces: [tag.kind, ...run.map((each) => each.name)] };
        bundles.set(`compress:${name}`, { value: { ...value, extra }, at: cursorAt(tag) });
      }
    }
    return bundles;
  }
}

function staticNameOf({ staticName, path }: TemplateTag, url: string): string | undefined {
  const prefix = joinUrl(url, '');
  return staticName ?? (path?.startsWith(prefix) && !path.startsWith('//') ? path.slice(prefix.length) : undefined);
}
