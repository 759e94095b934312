// Chooses the CSS of each entry and of each lazy chunk, and cuts it into files that are each loaded once.

import { posix } from 'node:path';
import { LINKED_FOLDER, VERSION } from '../../bundles/plan.js';
import { SHARED_FOLDER } from '../../config/output-template.js';
import { safeStem } from '../../support/paths.js';
import { cutIntoRuns } from '../../support/runs.js';
import { type Compiled, type EntryStyles, type Sheet, tokenOf } from './result.js';

export interface StyleLists {
  /** The sheets that each entry imports statically, in order. */
  entries: readonly { sheets: readonly Sheet[]; isVersioned: boolean }[];
  /** The sheets that each `import()` brings. */
  lazy: readonly (readonly Sheet[])[];
}

/** Adds the stylesheets to `files`, and gives each entry its own, and each `import()` the keys of those that it loads. */
export function splitStyles(
  { entries, lazy }: StyleLists,
  folder: string,
  files: Compiled['files'],
): { entries: EntryStyles[][]; lazy: string[][] } {
  // A page may link an output with no version by its fixed name, so such an entry shares nothing.
  const lists = cutIntoRuns([...entries.map(({ sheets, isVersioned }) => (isVersioned ? sheets : [])), ...lazy]);
  // A run goes by its first sheet.
  const uses = new Map<Sheet | undefined, number>();
  for (const [first] of lists.flat()) uses.set(first, (uses.get(first) ?? 0) + 1);
  const linkedByPages = new Set(lists.slice(0, entries.length).flat(2));
  const keys = new Map<Sheet, string>();
  const keyOf = (run: Sheet[]): string => {
    const first = run[0] as Sheet;
    const key = keys.get(first) ?? addStylesheet(run, folder, linkedByPages.has(first), files);
    keys.set(first, key);
    return key;
  };
  return {
    entries: entries.map(({ sheets, isVersioned }, index) => {
      if (!isVersioned) return sheets.length > 0 ? [[...sheets]] : [];
      const runs = lists[index] ?? [];
      const own = runs.findLast(([first]) => uses.get(first) === 1);
      return runs.map((run) => (run === own ? run : keyOf(run)));
    }),
    lazy: lists.slice(entries.length).map((runs) => runs.map(keyOf)),
  };
}

/** A stylesheet that pages link has versions of its own. One that only code names goes with that code. */
export function addStylesheet(
  sheets: Sheet[],
  folder: string,
  isLinkedByPages: boolean,
  files: Compiled['files'],
  variant = '',
): string {
  const first = sheets[0]?.name ?? '';
  // Two styles of one component have one name.
  let token = tokenOf(first + variant);
  const stem = safeStem(posix.parse(first).name);
  const keyOf = (): string =>
    isLinkedByPages
      ? `${folder}${SHARED_FOLDER}/${stem}-${token.slice(0, 4).toLowerCase()}.${token}.css`
      : `${folder}${LINKED_FOLDER}/${stem}.${token}.css`;
  while (Object.values(files).some(({ emitted }) => emitted.token === token)) token = tokenOf(token);
  const output = keyOf().replace(`.${token}.`, `.${VERSION}.`);
  files[keyOf()] = { imports: [], mentions: [], sheets, emitted: { role: 'linked', output, token } };
  return keyOf();
}

/**
 * Runs in the page, in place of `import()`. The chunk is fetched beside its stylesheets, and runs once they apply.
 * They go after the page's own, which may stand in the body.
 */
export const IMPORT_WITH_STYLES = `
function __importWithStyles(paths, load) {
  if (typeof document === "undefined") return load();
  const script = document.querySelector("script[nonce]");
  return Promise.all(paths.map((path) => {
    const href = new URL(path, import.meta.url).href;
    const sheets = Array.from(document.querySelectorAll("link[rel=stylesheet]"));
    const known = sheets.find((each) => each.href.split("?")[0] === href);
    if (known) return known.loading;
    const isStyle = href.endsWith(".css");
    const link = Object.assign(document.createElement("link"), { rel: isStyle ? "stylesheet" : "modulepreload", href });
    if (script) link.nonce = script.nonce;
    const last = sheets.pop();
    if (last && !document.head.contains(last)) last.after(link);
    else document.head.append(link);
    return link.loading = isStyle && new Promise((resolve, reject) => {
      link.onload = resolve;
      link.onerror = () => reject(link.remove() || new Error("Failed to load " + href));
    });
  })).then(load);
}
`;
