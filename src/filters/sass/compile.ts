import { join } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import type { Exception, Logger, SourceSpan } from 'sass-embedded';
import { MISSING } from '../../cache/snapshot.js';
import type { Fragment, SourceMap } from '../../hunks/hunk.js';
import { rebasePartialUrls } from '../../pipeline/partial-urls.js';
import type { StepContext } from '../../pipeline/step-context.js';
import { AssetError, type Location } from '../../support/errors.js';
import { loadPeer, plugAndPlayCure } from '../../support/packages.js';
import { isInside, mayBeVendored } from '../../support/paths.js';
import { SassImporter, syntaxOf } from './importer.js';
import { StaticUrls } from './static-urls.js';

const PACKAGES = ['sass-embedded', 'sass'];

export async function compileSass(
  text: string,
  { name, style }: { name: string; style?: string },
  context: StepContext,
): Promise<Fragment> {
  const versions = PACKAGES.map((each) => context.recorder.note('peer', each));
  const sass = loadPeer<typeof import('sass-embedded')>(context.root, `the ${name} filter`, ...PACKAGES);
  const compiler = await context.job.services.get(
    `sass ${versions}`,
    () => sass.initAsyncCompiler(),
    (each) => each.dispose(),
  );
  const importer = new SassImporter(context);
  const statics = new StaticUrls(context);
  const entry = context.path ?? join(context.root, 'remote.scss');
  const syntax = syntaxOf(context.source, name === 'sass' ? 'indented' : 'scss');
  try {
    const { css, sourceMap } = await compiler.compileStringAsync(text, {
      url: pathToFileURL(entry),
      syntax: syntax === 'css' ? 'scss' : syntax,
      importer: { canonicalize: importer.canonicalize, load: importer.load },
      importers: [importer],
      functions: {
        'static($name)': ([name]) => new sass.SassString(statics.urlOf(name?.assertString('name').text ?? '')),
      },
      style: style === 'compressed' ? 'compressed' : 'expanded',
      charset: false,
      // The map also tells which partial wrote each url().
      sourceMap: true,
      sourceMapIncludeSources: context.sourceMaps,
      quietDeps: true,
      logger: loggerOf(importer, context),
    });
    return await rebasePartialUrls(css, sourceMap as SourceMap | undefined, context, statics.fileOf);
  } catch (error) {
    const { sassMessage, span } = error as Partial<Exception>;
    if (importer.failure || !sassMessage) throw importer.failure ?? error;
    const cure = /Can't find stylesheet/.test(sassMessage)
      ? (plugAndPlayCure(context.root) ??
        "Check the name, install the package, or add its folder to the filter's loadPaths.")
      : undefined;
    const location = locationOf(span, context);
    const isTooNew =
      Number.parseInt(versions.find((each) => each !== MISSING) ?? '', 10) > 1 && /bootstrap/i.test(location.file);
    throw new AssetError({
      message: sassMessage,
      location,
      cure: isTooNew ? 'Bootstrap 5.3 needs Sass 1. Install it: npm install --save-dev sass-embedded@1' : cure,
    });
  }
}

function locationOf(span: SourceSpan | undefined, context: StepContext): Location {
  if (span?.url?.protocol !== 'file:') return { file: context.source };
  const { line, column } = span.start;
  return {
    file: context.nameOf(fileURLToPath(span.url)),
    line: line + 1,
    column: column + 1,
    lineText: span.context?.split(/\r?\n/)[0],
  };
}

/** Passes on `@warn`, and each kind of deprecation once, unless it is in code that the user cannot change. */
function loggerOf(importer: SassImporter, context: StepContext): Logger {
  // Libraries such as Bootstrap can only be configured through @import, so that one is no use to the user either.
  const told = new Set(['import']);
  return {
    debug: (message, { span }) => context.warn(`@debug ${message}`, locationOf(span, context)),
    warn(message, options) {
      const location = locationOf(options.span, context);
      if (options.deprecation) {
        const path = join(context.root, location.file);
        const vendor =
          mayBeVendored(location.file) || [...importer.vendorFolders].some((folder) => isInside(folder, path));
        if (vendor || told.has(options.deprecationType.id)) return;
        told.add(options.deprecationType.id);
      } else if (/repetitive deprecation warnings omitted/.test(message)) return;
      context.warn(message.split('\n')[0] ?? '', location);
    },
  };
}
