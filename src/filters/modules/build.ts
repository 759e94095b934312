// What the plugins of one Rolldown build share.

import { relative, resolve } from 'node:path';
import type { SourceMap } from '../../hunks/hunk.js';
import type { Aliases } from '../../pipeline/aliases.js';
import type { StepContext } from '../../pipeline/step-context.js';
import { isInside, toPosix } from '../../support/paths.js';
import type { CompilerOptions } from '../esbuild/tsconfig.js';
import type { ModuleOptions } from './options.js';
import type { PluginSettings } from './plugins/settings.js';
import type { Sheet } from './result.js';

/** Has a file published, and gives its key among the compiled files. */
export interface Publisher {
  copy(path: string): string;
  worker(path: string, module: boolean): string;
  stylesheet(sheet: Sheet): string;
  /** A sheet as finished CSS, cut at each published file that it names. */
  inline(sheet: Sheet): Promise<(string | { key: string })[]>;
}

/** Each plugin lists what it may touch as `BuildParts`, at the top of its file. */
export interface ModuleBuild {
  context: StepContext;
  options: ModuleOptions;
  /** What the plugins have set. */
  settings: PluginSettings;
  /** Rolldown speaks of real paths, and the project may lie behind a link. */
  realRoot: string;
  /** Whether an entry is behind a stub, into whose chunk nothing may be merged. */
  hasStubs?: boolean;
  define: Readonly<Record<string, string>>;
  aliases: Aliases;
  /** Those and tsconfig's `paths`, for what Rolldown does not resolve: stylesheets, globs and URLs. */
  folderAliases: Aliases;
  isExternal(specifier: string): boolean;
  compilerOptionsOf(path: string): CompilerOptions;
  publisher: Publisher;
  /** Stand in for files, by their real paths: an entry may have been through a filter. */
  texts: ReadonlyMap<string, string>;
  /** By module id. */
  sheets: Map<string, Sheet>;
  /** From a compiled module back to its source, for the places in Rolldown's messages. */
  maps: Map<string, SourceMap>;
  /** Comments that tell `minify`, which sees one chunk at a time, what code in another chunk depends on. */
  hints: Set<string>;
  /** Rolldown would reduce the errors of this tool's own hooks to their text. */
  failures: unknown[];
}

export const IN_PACKAGE = /[/\\]node_modules[/\\]/;

/** A module's id is a path, and may have a query. A question mark in a folder's name is not one. */
export function splitId(id: string): [path: string, query: URLSearchParams] {
  const at = id.search(/\?[^/\\]*$|\?\w+[&=]/);
  return at < 0 ? [id, new URLSearchParams()] : [id.slice(0, at), new URLSearchParams(id.slice(at))];
}

/** The file of a module, as the project knows it. */
export function pathOf(id: string, { context, realRoot }: Pick<ModuleBuild, 'context' | 'realRoot'>): string {
  const [real] = splitId(id.replaceAll('\0', ''));
  const isSame = realRoot === context.root || !isInside(realRoot, real);
  return resolve(context.root, isSame ? real : relative(realRoot, real));
}

/** A module's name in results and messages. A plugin's own ids may hold the project's path anywhere. */
export function nameOfId(id: string, build: Pick<ModuleBuild, 'context' | 'realRoot'>): string {
  const plain = toPosix(id.replaceAll('\0', '')).replaceAll(`${toPosix(build.realRoot)}/`, '');
  return id.includes('\0') ? plain : build.context.nameOf(pathOf(id, build));
}
