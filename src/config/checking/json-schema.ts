import { WEBASSETS_FILTERS } from '../webassets/filter-names.js';
import type { FilterDeclaration } from './filter-list.js';
import { BUNDLE, BUNDLES, CONFIG } from './keys.js';
import { anyText, fieldsOf, oneOf } from './shapes.js';

/** The JSON Schema of the YAML and JSON forms, written to the package when it is compiled. */
export function jsonSchema(builtins: readonly FilterDeclaration[]): Record<string, unknown> {
  const filters = builtins.map(({ name, options, required = [] }) => {
    const aliases = Object.keys(WEBASSETS_FILTERS).filter((alias) => WEBASSETS_FILTERS[alias]?.name === name);
    return fieldsOf({ name: oneOf(...new Set([name, ...aliases])), ...options }, ['name', ...required]).schema?.();
  });
  return {
    $schema: 'http://json-schema.org/draft-07/schema#',
    title: 'assetwright: an environment, or a bare map of bundles',
    anyOf: [CONFIG.schema?.(), BUNDLES.schema?.()],
    definitions: { bundle: BUNDLE.schema?.(), filter: { anyOf: [anyText.schema?.(), ...filters] } },
  };
}
