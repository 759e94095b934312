import type { Chunk } from '../../hunks/merge.js';
import { AssetError, locateOffset } from '../../support/errors.js';
import { loadPeer } from '../../support/packages.js';
import { chainMaps } from '../product.js';
import type { StepContext } from '../step-context.js';
import { transform } from './esbuild.js';
import { esbuildTargets } from './targets.js';

/** Signs of code that reads names at run time: AngularJS's injection by parameter, and a class's own name. */
const READS_NAMES = [
  /angular\s*\.\s*module\s*\(/,
  /\$(scope|http)\s*[,)]/,
  /\.constructor\.name\b/,
  /new\.target\.name\b/,
];

/** Syntax that a minifier likes to bring in, and how to see that a file already has it. */
const NEWER_SYNTAX: Readonly<Record<string, RegExp>> = {
  'nullish-coalescing': /\?\?/,
  'optional-chain': /\?\.(?!\d)/,
  'logical-assignment': /(\?\?|\|\||&&)=/,
  'optional-catch-binding': /\bcatch\s*(\{|\/[/*])/,
  'template-literal': /`/,
};

export async function minifyScript(text: string, context: StepContext): Promise<Chunk> {
  const rename = (context.options.rename as boolean | undefined) ?? !READS_NAMES.some((sign) => sign.test(text));
  const { targets } = context.job.settings;
  const lowered = targets && (await (await import('./lower.js')).lower(text, context, esbuildTargets(targets)));
  const minify = context.options.engine === 'oxc' ? withOxc : withEsbuild;
  const minified = await minify(lowered?.text ?? text, rename, context);
  return { text: minified.text, map: await chainMaps(minified.map, lowered?.map) };
}

/** Features that the text does not use. Only comments that start a line are set aside, since nothing else is surely one. */
function unusedSyntax(text: string): string[] {
  const absentFrom = (code: string): string[] =>
    Object.keys(NEWER_SYNTAX).filter((feature) => !NEWER_SYNTAX[feature]?.test(code));
  const absent = absentFrom(text);
  return absent.length === Object.keys(NEWER_SYNTAX).length
    ? absent
    : absentFrom(text.replace(/^[ \t]*(\/\*[\s\S]*?\*\/|\/\/.*)/gm, ''));
}

function withEsbuild(text: string, rename: boolean, context: StepContext): Promise<Chunk> {
  const { targets } = context.job.settings;
  const syntax = targets
    ? esbuildTargets(targets)
    : { supported: Object.fromEntries(unusedSyntax(text).map((feature) => [feature, false])) };
  // Rewriting syntax also drops the names of function expressions, so it goes with renaming.
  return transform(text, context, {
    ...syntax,
    minifyWhitespace: true,
    minifyIdentifiers: rename,
    minifySyntax: rename,
  });
}

async function withOxc(text: string, rename: boolean, context: StepContext): Promise<Chunk> {
  context.recorder.note('peer', 'oxc-minify');
  const oxc = loadPeer<typeof import('oxc-minify')>(context.root, "minify (with engine 'oxc')", 'oxc-minify');
  const { code, map, errors } = await oxc.minify('script.js', text, {
    module: context.job.module,
    compress: rename && { target: 'es2015', dropDebugger: false },
    mangle: rename && { toplevel: false },
    codegen: { removeWhitespace: true, legalComments: 'inline' },
    sourcemap: context.sourceMaps,
  });
  const [error] = errors.filter(({ severity }) => String(severity) === 'Error');
  if (!error) return { text: code, map: map && { ...map, sources: [context.source], sourcesContent: undefined } };
  const offset = Buffer.from(text).toString('utf8', 0, error.labels[0]?.start ?? 0).length;
  throw new AssetError({
    message: error.message,
    location: locateOffset(context.source, text, offset),
    cure: 'Correct the code at this place.',
  });
}
