import { dirname, join, resolve, sep } from 'node:path';
import type { Fragment } from '../../hunks/hunk.js';
import { importCandidates } from '../../pipeline/import-folders.js';
import { rebasePartialUrls } from '../../pipeline/partial-urls.js';
import type { StepContext } from '../../pipeline/step-context.js';
import { limiter } from '../../support/concurrency.js';
import { AssetError } from '../../support/errors.js';
import { loadPeer } from '../../support/packages.js';
import { extensionOf, mayBeVendored } from '../../support/paths.js';

type LoadOptions = { ext?: string; rawBuffer?: boolean };
type Loaded = { filename: string; contents: string | Buffer };

interface Less {
  FileManager: new () => object;
  logger: Record<'addListener' | 'removeListener', (listener: { warn(message: string): void }) => void>;
  render(text: string, options: object): Promise<{ css: string; map?: string }>;
}

interface LessError {
  message: string;
  filename?: string;
  line?: number;
  column?: number;
  extract?: (string | undefined)[];
}

/** Less has one logger for the process, so a warning can only be told from another's while they take turns. */
const inTurn = limiter(1);

/** Less would download a remote import unless its URL ends in `.css`, which that of a font service does not. */
const REMOTE_IMPORT = /(@import\s*)((?:url\(\s*)?["']?(?:https?:)?\/\/(?![^\s"');]*\.less\b))/gi;

export function compileLess(text: string, options: { rewriteUrls: string }, context: StepContext): Promise<Fragment> {
  return inTurn(() => render(text, options, context));
}

async function render(text: string, options: { rewriteUrls: string }, context: StepContext): Promise<Fragment> {
  context.recorder.note('peer', 'less');
  const less = loadPeer<Less>(context.root, 'the less filter', 'less');
  const manager = Object.assign(new less.FileManager(), recordingManager(context));
  const listener = { warn: (message: string) => warn(message, context) };
  less.logger.addListener(listener);
  try {
    const { css, map } = await context.observe(() =>
      less.render(text, {
        ...options,
        filename: context.path ?? join(context.root, 'remote.less'),
        // The map also tells which partial wrote each url().
        sourceMap: { outputSourceFiles: context.sourceMaps, disableSourcemapAnnotation: true, sourceMapBasepath: '\0' },
        plugins: [
          {
            install(_: unknown, plugins: Record<'addFileManager' | 'addPreProcessor', (each: object) => void>) {
              plugins.addFileManager(manager);
              plugins.addPreProcessor({ process: (source: string) => source.replace(REMOTE_IMPORT, '$1(css) $2') });
            },
          },
        ],
      }),
    );
    if (options.rewriteUrls === 'all') return { text: css, map: map && JSON.parse(map) };
    return await rebasePartialUrls(css, map ? JSON.parse(map) : undefined, context);
  } catch (error) {
    const { message, filename, line, column = 0, extract } = error as LessError;
    if (!filename) throw error;
    const location = { file: context.nameOf(filename), line, column: column + 1, lineText: extract?.[1] };
    throw new AssetError({ message, location });
  } finally {
    less.logger.removeListener(listener);
  }
}

/** As with Sass, a deprecation in code that the user cannot change is no use to them. */
function warn(message: string, context: StepContext): void {
  const [, text = message, file, line, column] =
    /^(?:\w* ?WARNING: )?([\s\S]*?)(?: in (.+?) on line (\d+), column (\d+):[\s\S]*)?$/.exec(message) ?? [];
  const location = file ? { file: context.nameOf(file), line: Number(line), column: Number(column) } : undefined;
  if (/deprecat/i.test(message) && (!location || mayBeVendored(location.file))) return;
  context.warn(text.trim().replaceAll(context.root + sep, ''), location);
}

/** Finds and reads every import through the context, so that the misses are recorded too. */
function recordingManager(context: StepContext): object {
  const folders = new Set<string>();
  const load = (name: string, folder: string, { ext, rawBuffer }: LoadOptions): Loaded => {
    if (/^https?:/i.test(name)) throw new Error(`${name} cannot be imported by Less; list it in "contents" instead`);
    const plain = name.replace(/[?#].*/, '');
    const find = (places: Iterable<string>): string | undefined => {
      for (const place of places) {
        const found = (ext && extensionOf(place) !== ext.slice(1) ? [place + ext, place] : [place]).find(
          context.exists,
        );
        if (found) return found;
      }
      return undefined;
    };
    // data-uri() asks from the entry's folder, and a library such as UIkit names its images from its own files.
    const filename =
      find([resolve(folder, plain)]) ??
      find(importCandidates(plain, join(folder, 'importer'), ['less', 'style'], context)) ??
      (ext ? undefined : find([...folders].sort().map((each) => resolve(each, plain))));
    if (filename && ext) folders.add(dirname(filename));
    if (!filename) throw new Error(`${name} was not found beside this file, in a load path or in a package`);
    return { filename, contents: rawBuffer ? context.open(filename).bytes : context.readFile(filename) };
  };
  return {
    supports: () => true,
    supportsSync: () => true,
    loadFile: async (name: string, folder: string, options: LoadOptions) => load(name, folder, options),
    loadFileSync(name: string, folder: string, options: LoadOptions): Loaded | { error: unknown } {
      try {
        return load(name, folder, options);
      } catch (error) {
        return { error };
      }
    },
  };
}
