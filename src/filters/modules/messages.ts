// Rolldown's errors and warnings as problems, with their places in the sources.

import { stripVTControlCharacters } from 'node:util';
import type { RolldownLog } from 'rolldown';
import { MappingsIndex } from '../../hunks/mappings.js';
import { type Location, locateLine, locateOffset, type Problem } from '../../support/errors.js';
import { plugAndPlayCure, splitSpecifier } from '../../support/packages.js';
import { extensionOf, toPosix } from '../../support/paths.js';
import { type ModuleBuild, nameOfId, pathOf } from './build.js';

type BuildParts = Pick<ModuleBuild, 'context' | 'maps' | 'realRoot'>;

/** Of no use to the user: they are about options that this tool sets, or about speed. */
export const IGNORED_LOG =
  /^(MISSING_GLOBAL_NAME|MISSING_NAME_OPTION_FOR_IIFE_EXPORT|MIXED_EXPORTS?|SOURCEMAP_BROKEN|\w*_TIMINGS|INEFFECTIVE_\w+|PREFER_BUILTIN_FEATURE|LARGE_BARREL_MODULES|MODULE_LEVEL_DIRECTIVE|SHIMMED_EXPORT|EVAL)$/;

export function problemOfLog(log: RolldownLog, build: BuildParts): Problem {
  const [first = ''] = stripVTControlCharacters(log.message)
    .replace(/^(\w*Error: )?\[\w+\] (\w+: )?/, '')
    .split('\n');
  const text = first.replaceAll(`${toPosix(build.realRoot)}/`, '');
  const [, specifier] = /^Could not resolve ['"](.*)['"] in /.exec(text) ?? [];
  const location = locationOf(log, build, specifier);
  if (specifier)
    return { message: `Could not resolve "${specifier}"`, location, cure: cureForMissing(specifier, build) };
  const extension = extensionOf(location?.file ?? '');
  const isForeign = log.code === 'PARSE_ERROR' && extension !== '' && !/^([cm]?[jt]sx?|json)$/.test(extension);
  return {
    message: log.plugin ? `the plugin ${log.plugin}: ${text.replace(/ \(\d+:\d+\)$/, '')}` : text,
    location,
    cure: isForeign
      ? `A .${extension} file is not a script. Add a plugin for it to the filter's "plugins", or import it with ?raw or ?url.`
      : undefined,
    stack: log.plugin && log.stack,
  };
}

function cureForMissing(specifier: string, { context }: BuildParts): string {
  if (specifier.startsWith('.')) return 'The path starts from the folder of this file.';
  if (specifier.startsWith('/')) return 'Write the path from this file, or define an "alias" in the filter.';
  if (specifier.startsWith('node:')) return "A browser has none of Node's modules. Remove the import.";
  const [name] = splitSpecifier(specifier);
  return (
    plugAndPlayCure(context.root) ?? `Install the package ${name}, or name it in the filter's "alias" or "external".`
  );
}

function locationOf(log: RolldownLog, build: BuildParts, specifier = log.exporter): Location | undefined {
  const { id = '', loc, plugin } = log;
  const module = id || loc?.file;
  if (!module) return undefined;
  const [file, path] = [nameOfId(module, build), pathOf(module, build)];
  if (!build.context.exists(path)) return { file };
  const text = build.context.open(path).bytes.toString();
  // In a component, a number may count from a block's start, or in the code that a plugin has made of it.
  const isComponent = !/\.([cm]?[jt]sx?|json)$/.test(path);
  if (loc && !isComponent) return locateInSource(module, loc.line, loc.column, build);
  if (specifier && text.includes(specifier)) return locateOffset(file, text, text.indexOf(specifier));
  const quoted = locateQuotedLine(stripVTControlCharacters(`${log.message}\n${log.frame ?? ''}`), file, text);
  return quoted ?? (loc && plugin ? locateLine(file, text, loc.line, loc.column || 1) : { file });
}

/** A line of a code frame, and below it the line that marks the place. */
const MARKED_LINE = /^( *>? *(\d+) *[|│:])(.*)\n( *[|│]? *?[ \t]*)[\^┬─]/m;

/** Where the line stands that a message quotes. */
function locateQuotedLine(message: string, file: string, text: string): Location | undefined {
  const [, gutter = '', number, quoted = '', beforeMark = ''] = MARKED_LINE.exec(message) ?? [];
  const lines = text.split('\n').map((line) => line.trim());
  const index = lines[Number(number) - 1] === quoted.trim() ? Number(number) - 1 : lines.indexOf(quoted.trim());
  if (quoted.trim() === '' || index < 0) return undefined;
  const indentOf = (line = ''): number => line.length - line.trimStart().length;
  const offset = Math.max(beforeMark.length - gutter.length - indentOf(quoted), 0);
  return locateLine(file, text, index + 1, indentOf(text.split('\n')[index]) + offset + 1);
}

/** The place in a module's file for one in its compiled code, whose column counts from 0. */
export function locateInSource(id: string, line: number, column: number, build: BuildParts): Location {
  const file = nameOfId(id, build);
  const path = pathOf(id, build);
  if (!build.context.exists(path)) return { file };
  const text = build.context.open(path).bytes.toString();
  const index = new MappingsIndex(build.maps.get(id)?.mappings ?? '');
  const at = index.find(line - 1, column);
  if (at < 0) return locateLine(file, text, line, column + 1);
  return locateLine(file, text, (index.segments[at + 2] ?? 0) + 1, (index.segments[at + 3] ?? 0) + 1);
}
