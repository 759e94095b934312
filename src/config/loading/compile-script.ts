import { isBuiltin } from 'node:module';
import { join, resolve } from 'node:path';
import type { Loader, Plugin } from 'esbuild';
import type { Recorder } from '../../cache/recorder.js';
import { decode } from '../../hunks/decode.js';
import { loadEsbuild, problemsOfEsbuild } from '../../languages/js/esbuild.js';
import { DefinitionError } from '../../support/errors.js';
import { packageFolders, plugAndPlayCure, splitSpecifier } from '../../support/packages.js';
import { extensionOf, nameFrom } from '../../support/paths.js';
import { type CompiledScript, reachesOutside } from './plain-script.js';

/** Marks what stays outside the compiled code: Node's modules, this package, and others by their path from the config. */
const OUTSIDE = 'assetwright-outside:';
const IMPORT = new RegExp(`^import (?:([^;"]+?) from )?"${OUTSIDE}(.*)";$`, 'gm');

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
  $impor: '__ownImport',
};

/**
 * An `import()` of a computed name, which esbuild cannot follow. It is renamed to `$impor`, which is as long, so that no
 * column moves, and `LOCATIONS` turns that into our own function. What is left of `$impor` afterwards stood in a string
 * or a comment, and is renamed back.
 */
const COMPUTED_IMPORT = /(?<![\w$.])import(?=\s*\((?!\s*(["'])[^"'\n]*\1\s*[,)]))/g;

/** What to take from a module, and the folder that its name is resolved from. */
export interface ScriptRequest {
  specifier: string;
  folder: string;
  take: 'default' | 'namespace';
}

export async function compileScript(
  { specifier, folder, take }: ScriptRequest,
  recorder: Recorder,
): Promise<CompiledScript> {
  const packages: Record<string, string> = {};
  const contents = `import ${take === 'default' ? '' : '* as '}config from ${JSON.stringify(specifier)}; __config.give(config);`;
  try {
    const { outputFiles } = await loadEsbuild().build({
      stdin: { contents, resolveDir: folder },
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
      supported: { 'dynamic-import': false },
      plugins: [recordingPlugin(recorder, packages)],
    });
    const textOf = (ending: string): string => outputFiles.find((file) => file.path.endsWith(ending))?.text ?? '';
    const code = textOf('.mjs')
      .replace(IMPORT, importAsAwait)
      .replaceAll(`"${OUTSIDE}`, '"')
      .replace(/\$impor\b/g, 'import');
    const sorted = Object.fromEntries(Object.entries(packages).sort());
    return { code, map: textOf('.map'), packages: sorted, reachesOutside: reachesOutside(code) };
  } catch (error) {
    const problems = problemsOfEsbuild(error);
    if (!problems[0]?.location?.file.endsWith('<stdin>')) throw new DefinitionError(problems);
    if (take === 'namespace') throw new Error(problems[0].message);
    throw new DefinitionError({
      message: 'the config has no default export',
      location: { file: nameFrom(recorder.root, resolve(folder, specifier)) },
      cure: 'End it with: export default { bundles: { … } }',
    });
  }
}

/** Keeps the statement's line breaks, so that the source map still holds. */
function importAsAwait(_: string, clause: string | undefined, specifier: string): string {
  const loaded = `await __config.load("${specifier}")`;
  const [, first, all, named] = /^([^\s,{*]+)?,? ?(?:\* as (\S+)|(\{[^}]*\}))?$/.exec(clause ?? '') ?? [];
  const patterns = [first && `{ default: ${first} }`, all, named?.replaceAll(' as ', ': ')].filter(Boolean);
  return patterns.length > 0 ? `var ${patterns.map((pattern) => `${pattern} = ${loaded}`).join(', ')};` : `${loaded};`;
}

function recordingPlugin(recorder: Recorder, packages: Record<string, string>): Plugin {
  const { root } = recorder;
  return {
    name: 'assetwright-config',
    setup(build) {
      build.onResolve({ filter: /^\./ }, ({ path, resolveDir }) => {
        const stem = resolve(resolveDir, path.replace(/\.m?js$/, ''));
        const others = ENDINGS.flatMap((ending) => [stem + ending, join(stem, `index${ending}`)]);
        // They are only recorded: a file that appears under one of these names may change what the import means.
        for (const candidate of [resolve(resolveDir, path), ...others]) recorder.isFile(candidate);
        return undefined;
      });

      // Packages stay outside, so that Node loads them as it always does.
      build.onResolve({ filter: /^(node:|[@\w][^:]*$)/ }, async ({ path, kind, resolveDir, pluginData }) => {
        const [name] = splitSpecifier(path);
        if (pluginData === 'asking' || kind === 'entry-point') return undefined;
        if (name === 'assetwright' || isBuiltin(path)) return { path: OUTSIDE + path, external: true };
        const descriptions = packageFolders(resolveDir, name).map((folder) => join(folder, 'package.json'));
        const description = descriptions.find((each) => recorder.isFile(each));
        const found = await build.resolve(path, { kind, resolveDir, pluginData: 'asking' });
        if (found.errors.length > 0)
          return {
            errors: [{ text: `the package "${path}" cannot be found. ${plugAndPlayCure(root) ?? 'Install it.'}` }],
          };
        if (!/[/\\]node_modules[/\\]/.test(found.path) || found.path.endsWith('.json')) return found;
        packages[name] = description ? recorder.notePath('file', description) : '';
        return {
          path: `${OUTSIDE}./${nameFrom(root, found.path)}`,
          external: true,
        };
      });

      build.onLoad({ filter: /./, namespace: 'file' }, ({ path }) => {
        const name = nameFrom(root, path);
        const loader = LOADERS[extensionOf(path)] ?? 'js';
        const written = decode(name, recorder.read(path).bytes, { cure: 'Save it in the UTF-8 encoding.' });
        const text = loader === 'json' ? written : written.replace(COMPUTED_IMPORT, '$$impor');
        if (loader === 'json' || !/import\.meta|__(dir|file)name|\$impor/.test(text)) return { contents: text, loader };
        // On the first line, so that no line number moves.
        const locations = `const [__ownUrl, __ownFile, __ownFolder${text === written ? '' : ', __ownImport'}] = __config.locate(${JSON.stringify(name)});`;
        return { contents: locations + text.replace(/^#!/, '//'), loader };
      });
    },
  };
}
