import type { Download } from '../network/types.js';
import { digest } from '../support/digest.js';
import { typeOf } from '../support/paths.js';
import { nameOfUrl } from '../support/urls.js';
import { decode } from './decode.js';
import { Hunk, type Origin } from './hunk.js';

export interface UrlHunkOptions {
  integrity?: string;
  /** For a reply that declares no charset and is not UTF-8. */
  encoding?: string;
  /** @internal */
  type?: string;
}

/** A download's content. */
export class UrlHunk extends Hunk {
  readonly origin: Origin;
  readonly bytes: Buffer;
  readonly id: string;
  /** @internal */
  readonly type: string;
  readonly #charset: string | undefined;
  readonly #encoding: string | undefined;

  static async fetch(url: string, options: UrlHunkOptions = {}): Promise<UrlHunk> {
    const { download } = await import('../network/download.js');
    return new UrlHunk(url, await download(url, options), options);
  }

  /** @internal */
  constructor(url: string, { bytes, finalUrl, contentType = '' }: Download, { encoding, type }: UrlHunkOptions) {
    super();
    this.origin = { name: nameOfUrl(url), url: finalUrl };
    this.bytes = bytes;
    this.#charset = /charset="?([^\s";]+)/i.exec(contentType)?.[1];
    this.#encoding = encoding;
    this.id = digest(bytes, finalUrl, `${this.#charset} ${encoding}`);
    this.type = type ?? typeOf(this.origin.name);
  }

  get text(): string {
    return decode(this.origin.name, this.bytes, {
      declared: this.#charset,
      css: this.type === 'css',
      fallback: this.#encoding,
    });
  }
}
