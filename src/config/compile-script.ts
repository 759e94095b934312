import { dirname, join, resolve } from 'node:path';
import type { Loader, Plugin } from 'esbuild';
import type { Recorder } from '../cache/recorder.js';
import { decode } from '../support/decode.js';
import { DefinitionError } from '../support/errors.js';
import { problemsOfEsbuild } from '../support/esbuild-messages.js';
import { loadEsbuild, packageFolders, splitSpecifier } from '../support/packages.js';
import { extensionOf, nameFrom } from '../support/paths.js';

/** A config and the local files it imports, as one ES module that holds no absolute path. */
export interface CompiledScript {
  code: string;
  map: string;
  /** The packages it imports, each with a hash of its description. */
  packages: Record<string, string>;
}

/** Starts a string that names a file from the config's folder; evaluation turns it into a URL or a path. */
export const URL_MARK = 'assetwright-url:';
export const PATH_MARK = 'assetwright-path:';

const LOADERS: Readonly<Record<string, Loader>> = {
  ts: 'ts',
  mts: 'ts',
  cts: 'ts',
  tsx: 'tsx',
  jsx: 'jsx',
  json: 'json',
};
const ENDINGS = ['.ts', '.mts', '.js', '.mjs', '.json'];
const LOCATIONS = {
  'import.meta.url': '__ownUrl',
  'import.meta.filename': '__ownFile',
  'import.meta.dirname': '__ownFolder',
  __filename: '__ownFile',
  __dirname: '__ownFolder',
};

export async function compileScript(path: string, recorder: Recorder): Promise<CompiledScript> {
  const packages: Record<string, string> = {};
  const requireFrom = JSON.stringify(`${URL_MARK}./${nameFrom(recorder.root, path)}`);
  try {
    const { outputFiles } = await loadEsbuild().build({
      entryPoints: [path],
      absWorkingDir: recorder.root,
      outfile: 'config.mjs',
      write: false,
      bundle: true,
      platform: 'node',
      format: 'esm',
      target: 'node20',
      charset: 'utf8',
      sourcemap: 'external',
      sourcesContent: false,
      logLevel: 'silent',
      tsconfigRaw: {},
      define: LOCATIONS,
      banner: { js: `const require = process.getBuiltinModule('node:module').createRequire(${requireFrom});` },
      plugins: [recordingPlugin(recorder, packages)],
    });
    const textOf = (ending: string): string => outputFiles.find((file) => file.path.endsWith(ending))?.text ?? '';
    return { code: textOf('.mjs'), map: textOf('.map'), packages: Object.fromEntries(Object.entries(packages).sort()) };
  } catch (error) {
    throw new DefinitionError(problemsOfEsbuild(error));
  }
}

function recordingPlugin(recorder: Recorder, packages: Record<string, string>): Plugin {
  const { root } = recorder;
  return {
    name: 'assetwright-config',
    setup(build) {
      build.onResolve({ filter: /^\./ }, ({ path, resolveDir }) => {
        const stem = resolve(resolveDir, path.replace(/\.m?js$/, ''));
        const others = ENDINGS.flatMap((ending) => [stem + ending, join(stem, `index${ending}`)]);
        for (const candidate of [resolve(resolveDir, path), ...others]) recorder.isFile(candidate);
        return undefined;
      });

      // Packages stay outside, so that Node loads them as it always does.
      build.onResolve({ filter: /^[@\w][^:]*$/ }, async ({ path, kind, resolveDir, pluginData }) => {
        const [name] = splitSpecifier(path);
        if (pluginData === 'asking' || kind === 'entry-point') return undefined;
        if (name === 'assetwright')
          return { path: kind === 'require-call' ? PATH_MARK + path : URL_MARK + path, external: true };
        const descriptions = packageFolders(resolveDir, name).map((folder) => join(folder, 'package.json'));
        const description = descriptions.find((each) => recorder.isFile(each));
        const found = await build.resolve(path, { kind, resolveDir, pluginData: 'asking' });
        if (found.errors.length > 0) return { errors: [{ text: `the package "${path}" cannot be found; install it` }] };
        if (found.external || !/[/\\]node_modules[/\\]/.test(found.path)) return found;
        packages[name] = description ? recorder.notePath('file', description) : '';
        return {
          path: `${kind === 'require-call' ? PATH_MARK : URL_MARK}./${nameFrom(root, found.path)}`,
          external: true,
        };
      });

      build.onLoad({ filter: /./, namespace: 'file' }, ({ path }) => {
        const name = nameFrom(root, path);
        const loader = LOADERS[extensionOf(path)] ?? 'js';
        const text = decode(name, recorder.read(path).bytes, { cure: 'Save it in the UTF-8 encoding.' });
        if (loader === 'json' || !/import\.meta|__(dir|file)name/.test(text)) return { contents: text, loader };
        const [url, file, folder] = [
          `${URL_MARK}./${name}`,
          `${PATH_MARK}./${name}`,
          `${PATH_MARK}./${dirname(name)}`,
        ].map((each) => JSON.stringify(each));
        // On the first line, so that no line number moves.
        const locations = `const __ownUrl = ${url}, __ownFile = ${file}, __ownFolder = ${folder};`;
        return { contents: locations + text.replace(/^#!/, '//'), loader };
      });
    },
  };
}
