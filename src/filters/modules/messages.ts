// Rolldown's errors and warnings as problems, with their places in the sources.

import { stripVTControlCharacters } from 'node:util';
import type { RolldownLog } from 'rolldown';
import { MappingsIndex } from '../../hunks/mappings.js';
import { type Location, locateLine, locateOffset, type Problem } from '../../support/errors.js';
import { plugAndPlayCure, splitSpecifier } from '../../support/packages.js';
import { extensionOf, toPosix } from '../../support/paths.js';
import { type ModuleBuild, nameOfId, pathOf } from './build.js';

/** Of no use to the user: they are about options that this tool sets, or about speed. */
export const IGNORED_LOG =
  /^(MISSING_GLOBAL_NAME|MISSING_NAME_OPTION_FOR_IIFE_EXPORT|MIXED_EXPORTS?|SOURCEMAP_BROKEN|\w*_TIMINGS|INEFFECTIVE_\w+|PREFER_BUILTIN_FEATURE|LARGE_BARREL_MODULES|MODULE_LEVEL_DIRECTIVE|SHIMMED_EXPORT|EVAL)$/;

export function problemOfLog(log: RolldownLog, build: ModuleBuild): Problem {
  const [first = ''] = stripVTControlCharacters(log.message)
    .replace(/^(\w*Error: )?\[\w+\] (\w+: )?/, '')
    .split('\n');
  const text = first.replaceAll(`${toPosix(build.realRoot)}/`, '');
  const location = locationOf(log, build);
  const [, specifier] = /^Could not resolve ['"](.*)['"] in /.exec(text) ?? [];
  if (specifier)
    return { message: `Could not resolve "${specifier}"`, location, cure: cureForMissing(specifier, build) };
  const extension = extensionOf(location?.file ?? '');
  const isForeign = log.code === 'PARSE_ERROR' && extension !== '' && !/^([cm]?[jt]sx?|json)$/.test(extension);
  return {
    message: log.plugin ? `the plugin ${log.plugin}: ${text}` : text,
    location,
    cure: isForeign
      ? `A .${extension} file is not a script. Add a plugin for it to the filter's "plugins", or import it with ?raw or ?url.`
      : undefined,
    stack: log.plugin && log.stack,
  };
}

function cureForMissing(specifier: string, { context }: ModuleBuild): string {
  if (specifier.startsWith('.')) return 'The path starts from the folder of this file.';
  if (specifier.startsWith('/')) return 'Write the path from this file, or define an "alias" in the filter.';
  if (specifier.startsWith('node:')) return "A browser has none of Node's modules. Remove the import.";
  const [name] = splitSpecifier(specifier);
  return (
    plugAndPlayCure(context.root) ?? `Install the package ${name}, or name it in the filter's "alias" or "external".`
  );
}

function locationOf({ id = '', loc, exporter }: RolldownLog, build: ModuleBuild): Location | undefined {
  const module = id || loc?.file;
  if (!module) return undefined;
  const [file, path] = [nameOfId(module, build), pathOf(module, build)];
  if (!build.context.exists(path)) return { file };
  const text = build.context.open(path).bytes.toString();
  if (!loc) return exporter && text.includes(exporter) ? locateOffset(file, text, text.indexOf(exporter)) : { file };
  const index = new MappingsIndex(build.maps.get(module)?.mappings ?? '');
  const at = index.find(loc.line - 1, loc.column);
  if (at < 0) return locateLine(file, text, loc.line, loc.column + 1);
  return locateLine(file, text, (index.segments[at + 2] ?? 0) + 1, (index.segments[at + 3] ?? 0) + 1);
}
