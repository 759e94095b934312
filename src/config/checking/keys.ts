import { ATTRIBUTE_NAME, RESERVED_ATTRIBUTE, type TagAttributes } from '../../page/manifest.js';
import type { Updater } from '../../updaters/updater.js';
import type { VersionFunction } from '../definitions.js';
import { IMAGES } from './image-settings.js';
import {
  amount,
  anyRecord,
  anyText,
  anything,
  callable,
  check,
  checkedLater,
  debugLevel,
  either,
  fieldsOf,
  flag,
  isRecord,
  listOf,
  matching,
  oneOf,
  recordOf,
  type Shape,
  size,
  text,
  texts,
  type ValuesOf,
} from './shapes.js';

const ref = (name: string): Record<string, unknown> => ({ $ref: `#/definitions/${name}` });

const names = either(anyText, listOf(text));
const integrity = matching(
  /^sha(256|384|512)-[A-Za-z0-9+/]+={0,2}( +sha(256|384|512)-[A-Za-z0-9+/]+={0,2})*$/,
  'a hash such as "sha384-…"',
);
const knownAttributes = { defer: flag, async: flag, media: text, crossorigin: oneOf('anonymous', 'use-credentials') };

/** Whether a bundle takes this attribute as a key of its own, besides in `attributes`. */
export const isAttributeKey = (name: string): name is keyof typeof knownAttributes =>
  Object.hasOwn(knownAttributes, name);

const attributeValues = recordOf(either(anyText, flag, amount));

const attributes: typeof attributeValues = {
  ...attributeValues,
  open(value, at) {
    const entries = Object.entries(attributeValues.open?.(value, at) ?? {});
    for (const [name, each] of entries) {
      const lowerName = name.toLowerCase();
      if (!ATTRIBUTE_NAME.test(name))
        at.at(name).error(
          `"${name}" is not the name of an attribute`,
          'Use letters, digits and dashes, as in data-turbo-track.',
        );
      else if (RESERVED_ATTRIBUTE.test(name))
        at.at(name).error(`the attribute "${name}" is set by the build or the page`, 'Remove it.');
      else if (isAttributeKey(lowerName)) check<unknown>(knownAttributes[lowerName], each, at.at(name));
    }
    return Object.fromEntries(
      entries.map(([name, each]) => [name.toLowerCase(), typeof each === 'number' ? String(each) : each]),
    );
  },
};

const tagFields = { ...knownAttributes, attributes };

/** The attributes of a bundle's or an external's tags, from its own keys and its `attributes`. */
export function tagConfigOf({
  defer,
  async,
  media,
  crossorigin,
  attributes: others,
}: ValuesOf<typeof tagFields>): TagAttributes {
  return { defer, async, media, crossorigin, ...(others as TagAttributes) };
}

const updater: Shape<Updater> = {
  expects: 'an object with a needsRebuild method',
  fits: (value) => isRecord(value) && typeof value.needsRebuild === 'function',
};

export const URL_SOURCE = fieldsOf({ url: text, integrity }, ['url']);

export const BUNDLE_FIELDS = {
  contents: either(
    text,
    listOf(checkedLater(() => ({ anyOf: [text.schema?.(), URL_SOURCE.schema?.(), ref('bundle')] }))),
  ),
  output: text,
  folder: text,
  files: texts,
  warnSelfLocating: flag,
  filters: checkedLater(() => ({ anyOf: [ref('filter'), { type: 'array', items: ref('filter') }] })),
  merge: flag,
  debug: debugLevel,
  depends: texts,
  requires: names,
  extra: anyRecord,
  encoding: text,
  budget: size,
  config: anyRecord,
  ...tagFields,
};

export const BUNDLE = fieldsOf(BUNDLE_FIELDS);

export const BUNDLES = recordOf(checkedLater(() => ({ anyOf: [ref('bundle'), { type: 'null' }] })));

const EXTERNAL = fieldsOf(
  {
    url: text,
    integrity,
    type: oneOf('js', 'css'),
    module: flag,
    requires: names,
    alternatives: recordOf(text),
    ...tagFields,
  },
  ['url'],
);

export const CONFIG_FIELDS = {
  directory: text,
  url: anyText,
  bundles: BUNDLES,
  externals: recordOf(EXTERNAL),
  packages: recordOf(fieldsOf({ libs: names, css: names, deps: names, script: text })),
  namedFilters: recordOf(checkedLater(() => ref('filter'))),
  filters: anything,
  libraries: recordOf(texts),
  include: texts,
  python: either(text, fieldsOf({ environment: text, interpreter: text }, ['environment'])),
  templates: texts,
  html: either(text, fieldsOf({ folder: text, exclude: texts, include: texts, keep: texts }, ['folder'])),
  images: IMAGES,
  debug: debugLevel,
  loadPath: texts,
  urlMapping: recordOf(anyText),
  urlExpire: flag,
  versions: either(
    oneOf('hash', 'timestamp', false),
    matching(/^hash:([4-9]|[12]\d|3[0-2])$/, '"hash:N" with N from 4 to 32'),
    callable<VersionFunction>(),
  ),
  updater: either(text, oneOf(false), updater),
  updaters: recordOf(updater),
  autoBuild: flag,
  cache: either(flag, text, fieldsOf({ directory: text, maxSize: size })),
  manifest: either(text, oneOf(false)),
  sourceMaps: oneOf('external', 'hidden', 'inline', true, false),
  targets: texts,
  encoding: text,
  copyLinked: flag,
  integrity: flag,
  dedupe: oneOf('output', 'list'),
  compress: either(flag, listOf(oneOf('gzip', 'brotli'))),
  network: fieldsOf({ timeout: amount, retries: amount, maxSize: size }),
  config: anyRecord,
  cacheFileMode: anything,
  $schema: text,
};

export const CONFIG = fieldsOf(CONFIG_FIELDS);
