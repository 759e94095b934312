import { lstatSync, readdirSync, realpathSync, type Stats, statSync } from 'node:fs';
import { dirname, isAbsolute, join, relative, resolve, sep } from 'node:path';

export function toPosix(path: string): string {
  return sep === '/' ? path : path.replaceAll(sep, '/');
}

/** The name of a file as keys, records and messages hold it: relative, with forward slashes. */
export function nameFrom(folder: string, path: string): string {
  const below = path[folder.length] === sep && path.startsWith(folder);
  return toPosix(below ? path.slice(folder.length + 1) : relative(folder, path));
}

/** What the name of each file in `inner` starts with, as `nameFrom` gives it. */
export function prefixFrom(folder: string, inner: string): string {
  const name = nameFrom(folder, inner);
  return name && `${name}/`;
}

/** An empty, `.` or `..` segment. */
const ABNORMAL = /(?:^|\/)\.{0,2}(?:\/|$)/;

/** As `resolve`, with a short cut that matters: a build with nothing to do calls this for every source. */
export function pathFrom(folder: string, name: string): string {
  return sep === '/' && folder !== '/' && !ABNORMAL.test(name) ? `${folder}/${name}` : resolve(folder, name);
}

export function isInside(folder: string, path: string): boolean {
  if (path.startsWith(folder + sep)) return true;
  const name = relative(folder, path);
  return name !== '..' && !name.startsWith(`..${sep}`) && !isAbsolute(name);
}

/** The folder itself, then each one above it. */
export function ancestorsOf(folder: string): string[] {
  const parent = dirname(folder);
  return parent === folder ? [folder] : [folder, ...ancestorsOf(parent)];
}

/** The regular files in a folder and all below it. Links are not followed, and what cannot be listed has none. */
export function filesBelow(folder: string): string[] {
  try {
    return readdirSync(folder, { withFileTypes: true }).flatMap((entry) => {
      const path = join(folder, entry.name);
      if (entry.isDirectory()) return filesBelow(path);
      return entry.isFile() ? [path] : [];
    });
  } catch {
    return [];
  }
}

export function realPathOf(path: string): string {
  try {
    return realpathSync.native(path);
  } catch {
    return path;
  }
}

/** In lower case and without the dot. */
export function extensionOf(name: string): string {
  return /[^/\\]\.([^./\\]+)$/.exec(name)?.[1]?.toLowerCase() ?? '';
}

/** The type of content that a file name promises: `js`, `css`, or else its extension. */
export function typeOf(name: string): string {
  const extension = extensionOf(name);
  return extension === 'mjs' || extension === 'cjs' ? 'js' : extension;
}

/** Whether a type of content is a script or a stylesheet. */
export const isCode = (type: string): boolean => type === 'js' || type === 'css';

/** Escapes a path so that it stays one URL in an attribute, a header or an unquoted `url()`. */
export function encodePath(path: string): string {
  return encodeURI(path).replace(/[#?'()]/g, (mark) => `%${mark.charCodeAt(0).toString(16).toUpperCase()}`);
}

export function decodePath(path: string): string {
  try {
    return decodeURIComponent(path);
  } catch {
    return path;
  }
}

/** UTF-8 bytes sort as code points do; JavaScript's own order is by UTF-16 unit. */
export function byCodePoint(a: string, b: string): number {
  return Buffer.compare(Buffer.from(a), Buffer.from(b));
}

export function escapeRegExp(text: string): string {
  return text.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&');
}

/** Whether a file, by its name from the project, is a library's. */
export const isVendored = (name: string): boolean =>
  /(^|\/)(node_modules|vendors?|bower_components)\/|\.min\.js$/.test(name);

/** As `isVendored`, for classic scripts and for stylesheets. Among modules, `lib/` holds the project's own code. */
export const mayBeVendored = (name: string): boolean => isVendored(name) || /(?<!(^|\/)src)(^|\/)libs?\//.test(name);

/** The start of a file name that needs no escape in a URL, a script or a shell. */
export const safeStem = (name: string): string =>
  name
    .replace(/[^\w.-]+/g, '_')
    .replace(/^[._]+/, '')
    .slice(0, 60) || 'file';

/** Nothing, for a path that cannot be looked at for whatever reason. */
export function statOf(path: string, stat = statSync): Stats | undefined {
  try {
    return stat(path, { throwIfNoEntry: false });
  } catch {
    return undefined;
  }
}

/** A link to a file is none. */
export const isPlainFile = (path: string): boolean => statOf(path, lstatSync)?.isFile() ?? false;
