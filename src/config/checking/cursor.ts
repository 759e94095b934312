import type { Location, Problem } from '../../support/errors.js';

export type KeyPath = readonly (string | number)[];

/** A config file as it was loaded, before anything is known of its content. */
export interface ConfigDocument {
  value: unknown;
  /** YAML and JSON follow webassets: snake_case keys, and its defaults. */
  webassets: boolean;
  /** A library's file, which the site's owner cannot edit: an unknown key only warns. */
  lenient?: boolean;
  /** Bundles that a Python application has described. */
  python?: boolean;
  warnings?: readonly Problem[];
  locate(path: KeyPath): Location | undefined;
}

export interface Findings {
  errors: Problem[];
  warnings: Problem[];
}

/** A place in a document, where mistakes are reported. Nothing throws, so that one run finds them all. */
export class Cursor {
  constructor(
    readonly document: ConfigDocument,
    readonly findings: Findings,
    readonly path: KeyPath = [],
    readonly bundle?: string,
  ) {}

  at(...keys: KeyPath): Cursor {
    return new Cursor(this.document, this.findings, [...this.path, ...keys], this.bundle);
  }

  inBundle(name: string): Cursor {
    return new Cursor(this.document, this.findings, this.path, name);
  }

  /** A place outside the config, such as a tag in a template. */
  inFile(location: Location): Cursor {
    return new Cursor({ value: undefined, webassets: false, locate: () => location }, this.findings);
  }

  /** The nearest key, for "x must be…". */
  get subject(): string {
    const key = this.path.findLast((step) => typeof step === 'string');
    if (key === undefined) return 'the config';
    return typeof this.path.at(-1) === 'number' ? `each item of "${key}"` : `"${key}"`;
  }

  error(message: string, cure?: string): undefined {
    this.findings.errors.push(this.#problem(message, cure));
    return undefined;
  }

  warn(message: string, cure?: string): void {
    this.findings.warnings.push(this.#problem(message, cure));
  }

  #problem(message: string, cure: string | undefined): Problem {
    return { message, cure, bundle: this.bundle, location: this.document.locate(this.path) };
  }
}
