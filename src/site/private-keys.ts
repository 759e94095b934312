// Tells a file that holds a private key from one that only speaks of keys, as libraries and manuals do.

import { chunksOf } from '../cache/read-file.js';
import { loadLibrary } from '../support/packages.js';

const HEADER = '-{4,5} ?BEGIN [A-Z\\d ]*PRIVATE KEY(?: BLOCK)? ?-{4,5}';
/** In JSON, YAML or code, a line of a key may end in an escape and in quotes. The next may start a comment. */
const LINE_END = String.raw`(?:\s|\\+[rn]|["'\x60+,#/*>;]){1,40}`;
const FIELDS = String.raw`(?:[\w-]+: [^\n\\]{1,200}${LINE_END}){0,4}`;

const KEY_FILE = new RegExp(String.raw`^\s*(?:${HEADER}|PuTTY-User-Key-File-\d:)`);
const KEY_INSIDE = new RegExp(
  [
    String.raw`${HEADER}(?:${LINE_END})?${FIELDS}(?:[A-Za-z\d+=]|\\?/){40}`,
    String.raw`"private_key"\s*:\s*"${HEADER}\\n[A-Za-z\d+/]`,
    String.raw`\bAGE-SECRET-KEY-1[A-Z\d]{58}`,
  ].join('|'),
);
const SIGNS = ['PRIVATE KEY', 'AGE-SECRET-KEY-'];
/** A key may start at the end of one chunk. */
const OVERLAP = 2000;
const LARGEST_KEY_FILE = 64_000;

export function holdsPrivateKey(path: string): boolean {
  let tail: Buffer | undefined;
  for (const chunk of chunksOf(path)) {
    if (!tail && chunk.length <= LARGEST_KEY_FILE && isKeyFile(chunk)) return true;
    const bytes = tail ? Buffer.concat([tail, chunk]) : chunk;
    if (SIGNS.some((sign) => bytes.includes(sign)) && KEY_INSIDE.test(bytes.toString('latin1'))) return true;
    tail = Buffer.from(chunk.subarray(-OVERLAP));
  }
  return false;
}

function isKeyFile(bytes: Buffer): boolean {
  const start = bytes.toString('hex', 0, 10);
  // PKCS #12 has version 3 and then its data; the others are Java's key stores.
  if (/^30(80|82....)02010330|^feedfeed|^cececece/.test(start)) return true;
  if (start.startsWith('30')) return isBinaryKey(bytes);
  // PowerShell saves what a program prints as UTF-16.
  const text = start.startsWith('fffe') ? bytes.toString('utf16le', 2) : bytes.toString('latin1', 0, 200);
  return KEY_FILE.test(text.replace(/^\xef\xbb\xbf/, '')) || (/^\s*[[{]/.test(text) && isJsonWebKey(bytes.toString()));
}

function isBinaryKey(key: Buffer): boolean {
  const { createPrivateKey } = loadLibrary<typeof import('node:crypto')>('node:crypto');
  return (['pkcs8', 'pkcs1', 'sec1'] as const).some((type) => {
    try {
      return Boolean(createPrivateKey({ key, format: 'der', type }));
    } catch (error) {
      return (error as NodeJS.ErrnoException).code === 'ERR_MISSING_PASSPHRASE';
    }
  });
}

/** Only the private half has `d`. */
const isJsonWebKey = (text: string): boolean =>
  /"kty"\s*:\s*"(RSA|EC|OKP)"/.test(text) && /"d"\s*:\s*"[\w-]{40}/.test(text);
