import type { FilterDeclaration, Place } from '../config/checking/filter-list.js';
import type { Fields, ValueOf, ValuesOf } from '../config/checking/shapes.js';
import type { Filter } from '../config/filter.js';
import type { StepContext } from '../pipeline/step-context.js';

type Hooks = Omit<Filter<StepContext>, 'name'>;

/** How a declared filter is written in a config. */
export type ConfigOf<D> =
  D extends FilterDeclaration<infer Name, infer F, infer Keys> ? { name: Name } & OptionsOf<F, Keys> : never;

type OptionsOf<F extends Fields, Keys> = ValuesOf<F> & { [K in Keys & keyof F]: ValueOf<F[K]> };

/** Every command loads each declaration, so one imports a compiler only inside the method that needs it. */
export function defineFilter<const Name extends string, F extends Fields, const Keys extends keyof F & string = never>(
  declaration: Omit<FilterDeclaration<Name, F, Keys>, 'create'> & {
    create(options: OptionsOf<F, Keys>, place: Place): Hooks;
  },
): FilterDeclaration<Name, F, Keys> {
  return declaration;
}

/** A method at a stage that the config chooses. */
export function atStage(stage: 'input' | 'output', method: Hooks['input']): Hooks {
  return { [stage]: method };
}

/** The traits of a filter that changes each file by itself and leaves it as whole as it was. */
export const FINISHING = {
  piecewise: true,
  selfContained: true,
  keepsType: true,
  keepsWellFormed: true,
  reachesEmitted: true,
};

/** The traits of a filter that a browser cannot do without, and so runs in debug too. */
export const COMPILING = { selfContained: true, maxDebugLevel: true };
