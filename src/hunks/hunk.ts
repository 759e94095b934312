import { isUtf8 } from 'node:buffer';
import { readFileSync } from 'node:fs';
import { digest } from '../support/digest.js';
import { ANY_FONT, ANY_IMAGE } from '../support/media-types.js';
import { typeOf } from '../support/paths.js';
import { decode } from './decode.js';

/** A source map, or an index of them. Its sources are named from the project's folder. */
export interface SourceMap {
  version: number;
  sources?: (string | null)[];
  sourcesContent?: (string | null)[];
  sourceRoot?: string;
  names?: string[];
  mappings?: string;
  /** The sources that a debugger steps over, by their indexes. */
  ignoreList?: number[];
  /** @internal Its older name. */
  x_google_ignoreList?: number[];
  sections?: { offset: { line: number; column: number }; map: SourceMap }[];
}

/** Text, and where it came from. */
export interface Fragment {
  text: string;
  map?: SourceMap;
}

/** Replaces the text from `start` up to `end`. */
export interface Edit {
  start: number;
  end: number;
  text: string;
}

/** Where content first came from. It stays with the content through every filter. */
export interface Origin {
  name: string;
  path?: string;
  /** For a download, the URL that it came from in the end, without credentials. */
  url?: string;
}

const TEXT_TYPE = /^(js|css|[cm]?ts|[jt]sx|s[ac]ss|less|html?|txt|json|svg)$/;
/** Asked only of what is no text type, so SVG does not count. */
const BINARY_TYPE = new RegExp(`^(${ANY_IMAGE}|${ANY_FONT}|pdf|wasm)$`);

/** Immutable content on its way through a build. */
export abstract class Hunk {
  abstract readonly origin: Origin;
  abstract readonly bytes: Buffer;
  abstract readonly text: string;
  /** Equal for hunks that read the same. */
  abstract readonly id: string;
  readonly map?: SourceMap;
  /** What a merged hunk was made of. */
  readonly parts: readonly Hunk[] = [];
  /** @internal `js`, `css`, or the extension of what is neither yet. */
  abstract readonly type: string;
  /** @internal The filters that it has been through, by identity. */
  readonly history: readonly string[] = [];
  /** @internal Whether its text is still its origin's, so that a position in it needs no map. */
  readonly isOriginal: boolean = true;
  /** @internal Whether it is a stylesheet that is known to leave nothing open or stray. */
  readonly isWellFormed: boolean = false;

  /** @internal Images and fonts pass by the filters that work on text. */
  get isText(): boolean {
    if (TEXT_TYPE.test(this.type)) return true;
    if (BINARY_TYPE.test(this.type)) return false;
    return isUtf8(this.bytes) && !this.bytes.includes(0);
  }
}

export interface FileHunkOptions {
  name?: string;
  /** For a file that declares no encoding and is not UTF-8. */
  encoding?: string;
  /** @internal The hash that the file is known to have, and how to read it when more than that is needed. */
  lazy?: { hash: string; read(): { bytes: Buffer; hash: string } };
  /** @internal */
  content?: { bytes: Buffer; hash: string };
  /** @internal */
  type?: string;
}

/** A file's content, as it was when the hunk was made. */
export class FileHunk extends Hunk {
  readonly origin: Origin;
  /** @internal */
  readonly type: string;
  readonly #encoding: string | undefined;
  readonly #lazy: FileHunkOptions['lazy'];
  #content: { bytes: Buffer; hash?: string } | undefined;
  #text: string | undefined;

  constructor(path: string, options: FileHunkOptions = {}) {
    super();
    const { name = path, encoding, content, lazy, type } = options;
    this.origin = { name, path };
    this.type = type ?? typeOf(path);
    this.#encoding = encoding;
    this.#lazy = lazy;
    this.#content = content ?? (lazy ? undefined : { bytes: readFileSync(path) });
  }

  get bytes(): Buffer {
    this.#content ??= this.#lazy?.read();
    return this.#content?.bytes ?? Buffer.alloc(0);
  }

  /** Once the bytes are read it is theirs, even if the file was edited after its hash was looked up. */
  get id(): string {
    if (this.#content) this.#content.hash ??= digest(this.#content.bytes);
    return `${this.#content?.hash ?? this.#lazy?.hash}${this.#encoding ?? ''}`;
  }

  get text(): string {
    this.#text ??= decode(this.origin.name, this.bytes, { css: /ss$/.test(this.type), fallback: this.#encoding });
    return this.#text;
  }
}

export interface MemoryHunkOptions {
  origin?: Origin;
  map?: SourceMap;
  parts?: readonly Hunk[];
  /** @internal */
  type?: string;
  /** @internal */
  history?: readonly string[];
  /** @internal */
  id?: string;
  /** @internal */
  isWellFormed?: boolean;
}

/** What a filter or a merge made. Its bytes are UTF-8 if it is text. */
export class MemoryHunk extends Hunk {
  readonly origin: Origin;
  override readonly map?: SourceMap;
  override readonly parts: readonly Hunk[];
  /** @internal */
  readonly type: string;
  /** @internal */
  override readonly history: readonly string[];
  /** @internal */
  override readonly isOriginal = false;
  /** @internal */
  override readonly isWellFormed: boolean;
  #text: string | undefined;
  #bytes: Buffer | undefined;
  #id: string | undefined;

  constructor(content: string | Uint8Array, options: MemoryHunkOptions = {}) {
    super();
    if (typeof content === 'string') this.#text = content;
    else this.#bytes = Buffer.from(content.buffer, content.byteOffset, content.byteLength);
    this.origin = options.origin ?? { name: '<memory>' };
    this.map = options.map;
    this.parts = options.parts ?? [];
    this.type = options.type ?? typeOf(this.origin.name);
    this.history = options.history ?? [];
    this.isWellFormed = options.isWellFormed ?? false;
    this.#id = options.id;
  }

  get bytes(): Buffer {
    this.#bytes ??= Buffer.from(this.#text ?? '');
    return this.#bytes;
  }

  get text(): string {
    this.#text ??= decode(this.origin.name, this.bytes, { cure: 'A filter gave these bytes. Make it write UTF-8.' });
    return this.#text;
  }

  get id(): string {
    this.#id ??= this.map ? digest(this.bytes, JSON.stringify(this.map)) : digest(this.bytes);
    return this.#id;
  }
}
