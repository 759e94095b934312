// The ways in which a page names files that the build does not rewrite.

import { attributeOf, type Element, elementsBelow, elementsOf, textIn } from './tags.js';

export interface OtherNames {
  /** URLs that the page requests as they are written, as of an `<object>`, a prefetch or an image in a `<template>`. */
  loads: string[];
  /** URLs that it names and need not request: links, previews, and what is for browsers without scripts. */
  links: string[];
  /** Text that a script may take URLs from: attributes such as `data-src`, and blocks of JSON. */
  data: string[];
  /** Inline scripts and event handlers. */
  scripts: string[];
  importMaps: string[];
}

const URL_ATTRIBUTE = /^(src|href|data|poster|background)$/;
const PROSE_ATTRIBUTE = /^(alt|title|class|id|name|for|download|placeholder|style|d|aria-.*)$/;
const SCRIPT_TYPE = /^(|module(-shim)?|(text|application)\/(x-)?(java|ecma)script)$/;

/** `isTaken` tells the attributes that are read elsewhere. */
export function otherNamesIn(
  elements: readonly Element[],
  isTaken: (element: Element, attribute: string) => boolean = () => false,
): OtherNames {
  const names: OtherNames = { loads: [], links: [], data: [], scripts: [], importMaps: [] };
  for (const element of elements) {
    for (const { name, value } of element.attrs) {
      const mayNameFile =
        isLink(element, name) || name === 'data-main' || (value.includes('.') && !PROSE_ATTRIBUTE.test(name));
      if (mayNameFile && !isTaken(element, name)) addAttribute(element, name, value.trim(), names);
    }
    if (element.tagName === 'script') addScript(element, names);
    else if (element.tagName === 'noscript') names.links.push(...otherNamesIn(elementsOf(textIn(element))).loads);
    else if ('content' in element) addTemplate(elementsBelow(element.content as Element), names);
  }
  return names;
}

const isLink = ({ tagName }: Element, attribute: string): boolean =>
  attribute === 'href' ? /^(a|area)$/.test(tagName) : attribute === 'src' && /^i?frame$/.test(tagName);

function addAttribute(element: Element, name: string, value: string, names: OtherNames): void {
  if (element.tagName === 'base') return;
  if (isLink(element, name) || element.tagName === 'meta') names.links.push(value);
  else if (URL_ATTRIBUTE.test(name)) names.loads.push(value);
  else if (/^(image)?srcset$/.test(name)) names.loads.push(...value.split(/[\s,]+/));
  else if (name === 'data-main') names.loads.push(value.replace(/(\.js)?$/, '.js'));
  else if (name.startsWith('on')) names.scripts.push(value);
  else {
    names.data.push(`"${value}"`);
    if (name.startsWith('data-') || element.tagName.includes('-')) names.links.push(value);
  }
}

function addScript(script: Element, names: OtherNames): void {
  const type = attributeOf(script, 'type')?.trim().toLowerCase() ?? '';
  if (type.startsWith('importmap')) names.importMaps.push(textIn(script));
  else if (SCRIPT_TYPE.test(type)) names.scripts.push(textIn(script));
  // Structured data is for search engines.
  else if (type !== 'application/ld+json') names.data.push(textIn(script));
}

function addTemplate(elements: readonly Element[], names: OtherNames): void {
  const inner = otherNamesIn(elements);
  for (const key of ['loads', 'links', 'data', 'scripts'] as const) names[key] = names[key].concat(inner[key]);
  for (const element of elements)
    names.data.push(element.tagName === 'style' ? textIn(element) : (attributeOf(element, 'style') ?? ''));
}
