// Which other files a stylesheet, a script or a data file of a site names.

import { join } from 'node:path';
import { decode } from '../../hunks/decode.js';
import { referencesOf } from '../../languages/css/references.js';
import { readStylesheet } from '../../languages/css/stylesheet.js';
import { mentionsIn } from '../../languages/html/mentions.js';
import { hasUrlInVariable, urlTestsIn } from '../../languages/html/url-tests.js';
import { LIMITS } from '../../support/limits.js';
import { nameFrom, typeOf } from '../../support/paths.js';
import { isRelative } from '../../support/urls.js';
import type { ModuleGraphs } from '../module-graph.js';
import type { Reading } from '../traits.js';
import { namesInScript, type ScriptNames } from './script-names.js';
import { folderOf, type SiteUrls } from './site-urls.js';

export interface FileNames extends ScriptNames {
  /** Of `loads`, the stylesheets that it imports. */
  sheets: string[];
  /** Of `loads`, those whose URLs a bundle would leave as they are written. */
  fixed: string[];
  /** Whether a relative URL in it climbs above the site, and so depends on how deep the file lies. */
  leadsOut: boolean;
  hasUrlInVariable: boolean;
  urlTests: string[];
}

const NONE: FileNames = {
  loads: [],
  sheets: [],
  fixed: [],
  packages: [],
  mentions: [],
  registrations: [],
  urlTests: [],
  isLoader: false,
  leadsOut: false,
  hasUrlInVariable: false,
};

const SCRIPT = /^(js|[cm]?ts|[jt]sx)$/;
const READABLE = /^(js|[cm]?ts|[jt]sx|css|s[ac]ss|less|json|webmanifest)$/;

export class FileNameReader {
  readonly #known = new Map<string, FileNames>();

  constructor(
    private readonly folder: string,
    private readonly urls: SiteUrls,
    private readonly modules: ModuleGraphs,
    private readonly reading: Reading,
  ) {}

  /** The file must exist. */
  of(name: string): FileNames {
    if (!READABLE.test(typeOf(name)) && name !== '_headers') return NONE;
    const names = this.#known.get(name) ?? this.#recall(name);
    this.#known.set(name, names);
    return names;
  }

  #recall(name: string): FileNames {
    const { state, recorder, encoding } = this.reading;
    const path = join(this.folder, name);
    const key = `names in ${name} ${nameFrom(recorder.root, path)} ${this.urls.url} ${encoding}`;
    return state.remember(key, recorder, (own) => {
      own.notePath('file', path);
      const isReadable = (own.snapshot.stat(path)?.size ?? 0) <= LIMITS.fileBytes;
      return isReadable ? { ...NONE, ...this.#read(name, own.read(path).bytes) } : NONE;
    });
  }

  #read(name: string, bytes: Buffer): Partial<FileNames> {
    const type = typeOf(name);
    const text = textOf(name, bytes, this.reading.encoding);
    if (type === 'css')
      return {
        ...this.#inStylesheet(text, name),
        urlTests: urlTestsIn(text),
        hasUrlInVariable: hasUrlInVariable(text),
      };
    if (SCRIPT.test(type)) {
      const facts = type === 'js' ? undefined : this.modules.factsOf(join(this.folder, name));
      return { ...namesInScript(text, folderOf(name), this.urls, facts), urlTests: urlTestsIn(text) };
    }
    const mentions = mentionsIn(text);
    const find = (urls: readonly string[]): string[] => this.urls.namesOf(urls, folderOf(name));
    // What Sass and Less name by a relative URL is known only once they are compiled.
    if (/^(s[ac]ss|less)$/.test(type)) return { fixed: find(mentions.filter((url) => url.startsWith('/'))) };
    const isAppManifest = type === 'webmanifest' || /(^|\/)manifest\.json$/.test(name);
    return { mentions, loads: isAppManifest ? find(mentions) : [] };
  }

  #inStylesheet(text: string, name: string): Partial<FileNames> {
    const sheet = readStylesheet(text, name);
    const imports = sheet.lead.filter((part) => 'url' in part);
    const names = { loads: new Set<string>(), sheets: new Set<string>(), fixed: new Set<string>() };
    let leadsOut = false;
    for (const [index, { url }] of [...imports, ...referencesOf(sheet)].entries()) {
      const found = this.urls.find(url, folderOf(name))?.name;
      leadsOut ||= found === undefined && isRelative(url);
      if (found === undefined) continue;
      const isImport = index < imports.length;
      const isInlined = isImport && /^\/(?!\/)/.test(url) && this.urls.isServedFromPath;
      names.loads.add(found);
      if (isImport) names.sheets.add(found);
      if (!isRelative(url) && !isInlined) names.fixed.add(found);
    }
    return { loads: [...names.loads], sheets: [...names.sheets], fixed: [...names.fixed], leadsOut };
  }
}

function textOf(name: string, bytes: Buffer, encoding = 'windows-1252'): string {
  try {
    return decode(name, bytes, { css: typeOf(name) === 'css', fallback: encoding });
  } catch {
    return bytes.toString();
  }
}
