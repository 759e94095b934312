// What django-compressor's precompilers and filters become.

import type { Cursor } from '../../config/checking/cursor.js';
import type { Rendering } from '../../config/python/django.js';
import type { TagTraits } from '../../languages/html/tags.js';
import { typeOf } from '../../support/paths.js';

const GUIDE = 'node_modules/assetwright/docs/guides/django-compressor.md';

/** Commands that read a source and print the result, for the languages that have no built-in filter. */
const COMMANDS: Readonly<Record<string, readonly string[]>> = {
  coffeescript: ['coffee', '--compile', '--stdio'],
  stylus: ['stylus', '--print', '{file}'],
  es6: ['babel', '--filename', '{file}'],
};
const LANGUAGE_OF_EXTENSION: Readonly<Record<string, string>> = { coffee: 'coffeescript', styl: 'stylus' };

/** The build does the work of these itself: minifying, and mending URLs. */
const COVERED_FILTER = /^compressor\.filters\.(css_default|cssmin|jsmin|closure|yui|yuglify|cleancss|datauri)\./;

interface Choice {
  /** The filter that the tag needs. */
  compiler?: string;
  /** Why there is none. */
  lack?: { because: string; warning?: { message: string; cure: string } };
}

/** A type with no built-in filter, such as `text/coffeescript`, takes the config's named filter `coffeescript`. */
export function compilerFor(
  { compiler, otherType }: TagTraits,
  name: string,
  filterNames: ReadonlySet<string>,
  rendering: Rendering | undefined,
): Choice {
  const language = otherType?.replace(/^.*\/(x-)?/, '') ?? LANGUAGE_OF_EXTENSION[typeOf(name)];
  if (language === undefined || compiler) return { compiler };
  if (filterNames.has(language)) return { compiler: language };
  const command = Object.hasOwn(COMMANDS, language) ? COMMANDS[language] : undefined;
  const precompiler = otherType && rendering?.precompilers[otherType];
  if (!command && !precompiler) return { lack: { because: `browsers do not run its type, ${otherType}` } };
  const args = JSON.stringify(command ?? ['your-compiler']).replaceAll('"', "'");
  const key = /^\w+$/.test(language) ? language : `'${language}'`;
  const warning = {
    message: `${name} needs a compiler for ${language}, which is not built in`,
    cure: `Install one, and add this to the config: namedFilters: { ${key}: { name: 'command', args: ${args} } }. The command must print the result.`,
  };
  return { lack: { because: `the config has no filter named ${language}`, warning } };
}

/** Warns of each setting that changed the files under django-compressor, and does not here. */
export function checkCompressorSettings({ filters, precompilers, warnings }: Rendering, at: Cursor): void {
  const cure = `See "Other filters" in ${GUIDE}. Then remove it from the settings.`;
  for (const [message, ownCure] of warnings) at.warn(message, ownCure);
  for (const filter of new Set(filters))
    if (!COVERED_FILTER.test(filter)) at.warn(`django-compressor's filter ${filter} is not run`, cure);
  for (const [type, precompiler] of Object.entries(precompilers)) {
    if (/^(module|text\/css|.*\/(java|ecma)script)$/.test(type))
      at.warn(`the precompiler for ${type} is not run: ${precompiler}`, cure);
  }
}
