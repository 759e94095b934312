import { join, resolve } from 'node:path';
import type { Fragment } from '../../hunks/hunk.js';
import { importCandidates } from '../../pipeline/import-folders.js';
import { rebasePartialUrls } from '../../pipeline/partial-urls.js';
import type { StepContext } from '../../pipeline/step-context.js';
import { AssetError } from '../../support/errors.js';
import { loadPeer } from '../../support/packages.js';
import { extensionOf } from '../../support/paths.js';

type LoadOptions = { ext?: string; rawBuffer?: boolean };
type Loaded = { filename: string; contents: string | Buffer };

interface Less {
  FileManager: new () => object;
  render(text: string, options: object): Promise<{ css: string; map?: string }>;
}

interface LessError {
  message: string;
  filename?: string;
  line?: number;
  column?: number;
  extract?: (string | undefined)[];
}

export async function compileLess(text: string, context: StepContext): Promise<Fragment> {
  context.recorder.note('peer', 'less');
  const less = loadPeer<Less>(context.root, 'less', 'less');
  const manager = Object.assign(new less.FileManager(), recordingManager(context));
  try {
    const { css, map } = await less.render(text, {
      filename: context.path ?? join(context.root, 'remote.less'),
      // The map also tells which partial wrote each url().
      sourceMap: { outputSourceFiles: context.sourceMaps, disableSourcemapAnnotation: true, sourceMapBasepath: '\0' },
      plugins: [
        {
          install: (_: unknown, plugins: { addFileManager(manager: object): void }) => plugins.addFileManager(manager),
        },
      ],
    });
    return await rebasePartialUrls(css, map ? JSON.parse(map) : undefined, context);
  } catch (error) {
    const { message, filename, line, column = 0, extract } = error as LessError;
    if (!filename) throw error;
    const location = { file: context.nameOf(filename), line, column: column + 1, lineText: extract?.[1] };
    throw new AssetError({ message, location, cure: 'Correct the code at this place.' });
  }
}

/** Finds and reads every import through the context, so that the misses are recorded too. */
function recordingManager(context: StepContext): object {
  const load = (name: string, folder: string, { ext, rawBuffer }: LoadOptions): Loaded => {
    if (/^https?:/i.test(name)) throw new Error(`${name} cannot be imported by Less; list it in "contents" instead`);
    const plain = name.replace(/[?#].*/, '');
    const places = [resolve(folder, plain), ...importCandidates(plain, join(folder, 'importer'), context)];
    const filename = places
      .flatMap((place) => (ext && extensionOf(place) !== ext.slice(1) ? [place + ext, place] : [place]))
      .find(context.exists);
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
