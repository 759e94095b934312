import { isUtf8 } from 'node:buffer';
import { AssetError, locateOffset } from '../support/errors.js';

export interface DecodeOptions {
  /** The charset that the file's server declared. */
  declared?: string;
  /** Whether an `@charset` rule at the start counts. */
  css?: boolean;
  /** The `encoding` setting: for bytes that say nothing of themselves and are not UTF-8. */
  fallback?: string;
  cure?: string;
}

const CURE = `Save it as UTF-8, or name its encoding on the bundle or the environment, such as encoding: 'windows-1252'.`;

/** The standard name for an encoding label, if there is one. */
export function encodingNamed(label: string | undefined): string | undefined {
  try {
    return label === undefined ? undefined : new TextDecoder(label).encoding;
  } catch {
    return undefined;
  }
}

/** Decodes by the first that fits: a byte-order mark, a declared charset, UTF-8, the `encoding` setting. */
export function decode(name: string, bytes: Buffer, options: DecodeOptions = {}): string {
  for (const encoding of candidates(bytes, options)) {
    const text = encoding && attempt(encoding, bytes);
    if (text !== undefined) return text;
  }
  const lossy = bytes.toString('utf8', 0, 4_000_000);
  const at = lossy.indexOf('\ufffd');
  throw new AssetError({
    message: isWide(bytes)
      ? 'the file is not UTF-8 text: it is binary, UTF-32, or UTF-16 that is cut off or has no byte-order mark'
      : `the file is not valid UTF-8${options.fallback ? ` or ${options.fallback}` : ' and declares no other encoding'}`,
    location: at < 0 || isWide(bytes) ? { file: name } : locateOffset(name, lossy, at),
    cure: options.cure ?? CURE,
  });
}

function candidates(bytes: Buffer, { declared, css, fallback }: DecodeOptions): (string | undefined)[] {
  const mark = bytes.toString('hex', 0, 4);
  if (mark === 'fffe0000' || mark === '0000feff') return [];
  if (mark.startsWith('efbbbf')) return ['utf-8'];
  if (mark.startsWith('fffe')) return ['utf-16le'];
  if (mark.startsWith('feff')) return ['utf-16be'];
  const setting = encodingNamed(fallback);
  const served = encodingNamed(declared);
  const wide = (encoding?: string): boolean => encoding?.startsWith('utf-16') ?? false;
  // These encodings also pass for UTF-8, so they must be tried before it.
  if (isWide(bytes)) return [served, setting].filter(wide);
  if (setting === 'iso-2022-jp' && bytes.includes(0x1b)) return [served, setting];
  const rule = css ? encodingNamed(/^@charset "([^"]+)";/.exec(bytes.toString('latin1', 0, 128))?.[1]) : undefined;
  // A rule that could be read as ASCII cannot truly be in UTF-16.
  return [served, wide(rule) ? undefined : rule, 'utf-8', wide(setting) ? undefined : setting];
}

/** Code starts with ASCII, so zero bytes at the start mean a wide encoding. */
function isWide(bytes: Buffer): boolean {
  return bytes.subarray(0, 4).includes(0);
}

function attempt(encoding: string, bytes: Buffer): string | undefined {
  if (encoding === 'utf-8') return isUtf8(bytes) ? bytes.toString('utf8').replace(/^\ufeff+/, '') : undefined;
  try {
    const decoder = new TextDecoder(encoding, { fatal: true });
    // Streaming avoids a short cut in some Node releases that reads windows-1252 as Latin-1.
    return decoder.decode(bytes, { stream: true }) + decoder.decode();
  } catch {
    return undefined;
  }
}
