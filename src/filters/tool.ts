import type { Hunk } from '../hunks/hunk.js';
import type { Filter, FilterResult } from './filter.js';
import type { StepContext } from './step-context.js';

/** A reference in a stylesheet, as the filters of the link stage see it. */
export interface Link {
  url: string;
  /** The file that it names, if that exists and may be published. */
  file?: string;
  /** Where it points, from `directory`, whether or not anything is there. */
  item?: string;
  /** The query and the fragment. */
  suffix: string;
}

/** What a built-in filter's file exports. Its options come with the context. */
export interface Builtin {
  piecewise?: boolean;
  binary?: boolean;
  /** Whether it is known to read nothing unrecorded, so that `depends` cannot concern it. */
  selfContained?: boolean;
  /** Whether it also runs on the stylesheets that a source imports. */
  reachesImports?: boolean;
  /** Whether its result is of the same language as its input, so that Sass is still Sass after it. */
  keepsType?: boolean;
  /** Whether a stylesheet that left nothing open still leaves nothing open after it. */
  keepsSealed?: boolean;
  accepts?(hunk: Hunk, type: string, options: Readonly<Record<string, unknown>>): boolean;
  transform?(text: string, context: StepContext): FilterResult | Promise<FilterResult>;
  concat?(hunks: readonly Hunk[], context: StepContext): FilterResult | Promise<FilterResult>;
  /** The URL to put in place of a reference, or nothing to leave it to the next filter. */
  relink?(
    link: Link,
    options: Readonly<Record<string, unknown>>,
    context: StepContext,
  ): string | undefined | Promise<string | undefined>;
}

/** A filter that is ready to run: a user's, or a built-in one with its code loaded. */
export interface Tool extends Omit<Builtin, 'transform' | 'concat'> {
  name: string;
  identity: string;
  key: string;
  options: Readonly<Record<string, unknown>>;
  produces?: string;
  hooks: {
    [Stage in 'open' | 'input' | 'concat' | 'output']?: (
      input: Stage extends 'concat' ? readonly Hunk[] : string,
      context: StepContext,
    ) => FilterResult | Promise<FilterResult>;
  };
}

export function toolOfCustom(filter: Filter, identity: string, key: string): Tool {
  const { name, options = {}, piecewise, binary, open, input, concat, output } = filter;
  const observed = <Input>(hook?: (input: Input, context: StepContext) => FilterResult | Promise<FilterResult>) =>
    hook &&
    ((input: Input, context: StepContext) => context.observe(() => hook.call(filter, input, context), filter.timeout));
  const hooks = { open: observed(open), input: observed(input), concat: observed(concat), output: observed(output) };
  return { name, identity, key, options, piecewise, binary, hooks };
}
