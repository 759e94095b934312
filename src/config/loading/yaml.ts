import type { ScalarTag, Tags } from 'yaml';
import type { Recorder } from '../../cache/recorder.js';
import type { State } from '../../cache/state.js';
import { decode } from '../../hunks/decode.js';
import { DefinitionError, locateOffset, messageOf, type Problem, problemsOf } from '../../support/errors.js';
import { LIMITS } from '../../support/limits.js';
import { loadLibrary } from '../../support/packages.js';
import { nameFrom } from '../../support/paths.js';
import type { ConfigDocument } from '../checking/cursor.js';
import { BUNDLE_FIELDS, CONFIG_FIELDS } from '../checking/keys.js';
import { isRecord, snakeCase } from '../checking/shapes.js';

interface Parsed {
  value: unknown;
  text: string;
  /** Where each key and list item starts, by its path joined with line breaks. */
  offsets: Record<string, number>;
  /** What reads well but may not be what was meant. */
  doubts: Problem[];
}

/** Loads a YAML or JSON config. The parse is remembered, so an unchanged file needs no parser. */
export function loadYaml(path: string, state: State, into: Recorder): ConfigDocument {
  const name = nameFrom(into.root, path);
  const { value, text, offsets, doubts } = state.remember(`yaml ${name}`, into, (recorder) => {
    try {
      return parse(name, decode(name, recorder.read(path).bytes, { cure: 'Save it in the UTF-8 encoding.' }));
    } catch (error) {
      if (!(error instanceof RangeError)) throw new DefinitionError(problemsOf(error));
      throw new DefinitionError({
        message: `it is nested far deeper than the limit of ${LIMITS.nestingDepth}`,
        location: { file: name },
        cure: 'Flatten it.',
      });
    }
  });
  const bare = isBareMap(value);
  return {
    value: bare ? { bundles: value } : (value ?? {}),
    webassets: true,
    warnings: doubts,
    locate(keys) {
      for (let steps = keys.slice(bare ? 1 : 0); steps.length > 0; steps = steps.slice(0, -1)) {
        const offset = offsets[`\n${steps.join('\n')}`];
        if (offset !== undefined) return locateOffset(name, text, offset);
      }
      return { file: name };
    },
  };
}

/** A bundle may be named like a setting, so a key counts as a setting only if its value is no bundle. */
function isBareMap(value: unknown): boolean {
  if (!isRecord(value)) return false;
  const settings = new Set(Object.keys(CONFIG_FIELDS).flatMap((key) => [key, snakeCase(key)]));
  const isBundle = (each: unknown): boolean =>
    isRecord(each) &&
    Object.entries(each).some(([key, field]) => key in BUNDLE_FIELDS && field !== null && !isRecord(field));
  return Object.entries(value).every(([key, each]) => !settings.has(key) || isBundle(each));
}

/** PyYAML reads YAML 1.1, except that `y` and `n` stay text. Dates stay text here, as JSON has none. */
function likePyYaml(tags: Tags): Tags {
  return tags.flatMap((tag): Tags => {
    if (typeof tag === 'string') return [tag];
    if (tag.tag.endsWith(':timestamp')) return [];
    if (!tag.tag.endsWith(':bool')) return [tag];
    return [{ ...tag, test: new RegExp(`(?=..)${(tag as ScalarTag).test?.source}`) } as ScalarTag];
  });
}

function parse(name: string, raw: string): Parsed {
  const yaml = loadLibrary<typeof import('yaml')>('yaml');
  // Old editors end lines with CR alone and files with Ctrl-Z; neither moves an offset.
  const text = raw.replace(/\r(?!\n)/g, '\n').replace(/\cZ\s*$/, '');
  const json = name.endsWith('.json');
  if (json) checkJson(name, text);
  const dialect = json ? { schema: 'json' } : { version: '1.1' as const, customTags: likePyYaml };
  const document = yaml.parseDocument(text, { ...dialect, uniqueKeys: false, prettyErrors: false, logLevel: 'error' });
  const unknownTags = document.warnings.filter(({ code }) => code === 'TAG_RESOLVE_FAILED');
  const [error] = [...document.errors, ...unknownTags];
  if (error) {
    const message = error.code === 'MULTIPLE_DOCS' ? 'the file holds more than one document' : error.message;
    const cure = 'Indent with spaces, and quote a value that starts with *, !, % or @.';
    throw new DefinitionError({ message, cure, location: locateOffset(name, text, error.pos[0]) });
  }

  const offsets: Record<string, number> = {};
  const doubts: Problem[] = [];
  const index = (node: unknown, path: string): void => {
    if (yaml.isAlias(node) && !node.resolve(document)) {
      const location = locateOffset(name, text, node.range?.[0] ?? 0);
      throw new DefinitionError({
        message: `*${node.source} names no anchor`,
        cure: 'If it is a glob, put it in quotes.',
        location,
      });
    }
    if (!yaml.isCollection(node)) return;
    for (const [position, item] of node.items.entries()) {
      const start = yaml.isPair(item) ? item.key : item;
      const key = yaml.isPair(item) && yaml.isScalar(start) ? (start.source ?? String(start.value)) : position;
      const offset = (yaml.isNode(start) && start.range?.[0]) || 0;
      if (offsets[`${path}\n${key}`] !== undefined && key !== '<<') {
        doubts.push({
          message: `"${key}" is given twice; the last one counts`,
          location: locateOffset(name, text, offset),
        });
      }
      offsets[`${path}\n${key}`] = offset;
      // A key is a name even where a value would be a number or a truth, as in `404:` or `on:`.
      if (yaml.isPair(item) && yaml.isScalar(start) && key !== '<<') start.value = key;
      index(yaml.isPair(item) ? item.value : item, `${path}\n${key}`);
    }
  };
  index(document.contents, '');
  try {
    return {
      value: JSON.parse(JSON.stringify(document.toJS({ maxAliasCount: 10_000 }) ?? null)),
      text,
      offsets,
      doubts,
    };
  } catch (cause) {
    const message = `the anchors cannot be expanded: ${messageOf(cause).split('\n')[0]}`;
    throw new DefinitionError({
      message,
      cure: 'Use fewer aliases, and no anchor inside itself.',
      location: { file: name },
    });
  }
}

function checkJson(name: string, text: string): void {
  const jsonc = loadLibrary<typeof import('jsonc-parser')>('jsonc-parser');
  const errors: import('jsonc-parser').ParseError[] = [];
  jsonc.parse(text, errors, { disallowComments: true, allowTrailingComma: true });
  if (!errors[0]) return;
  throw new DefinitionError({
    message: `the file is not valid JSON (${jsonc.printParseErrorCode(errors[0].error)})`,
    cure: 'JSON allows no comments and no trailing commas. For those, use assets.yml instead.',
    location: locateOffset(name, text, errors[0].offset),
  });
}
