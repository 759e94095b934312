import { posix } from 'node:path';
import type { ValuesOf } from '../config/checking/shapes.js';
import { dottedName, either, flag, oneOf, text } from '../config/checking/shapes.js';
import type { Hunk } from '../hunks/hunk.js';
import { parseScript } from '../languages/js/parsers.js';
import { AssetError, messageOf } from '../support/errors.js';
import { COMPILING, defineFilter } from './define.js';

const OPTIONS = { namespace: dottedName, compiler: either(dottedName, oneOf(false)), bare: flag, separator: text };

const ESCAPE = `function(v){return String(v==null?"":v).replace(/[&<>"']/g,function(c){return"&#"+c.charCodeAt(0)+";"})}`;

export const jst = defineFilter({
  name: 'jst',
  identity: 'jst',
  options: OPTIONS,
  create: (options) => ({ ...COMPILING, produces: 'js', concat: (hunks) => scriptOf(hunks, options) }),
});

function scriptOf(hunks: readonly Hunk[], options: ValuesOf<typeof OPTIONS>): string {
  const { namespace = 'window.JST', compiler = 'template', bare = true, separator = '/' } = options;
  const names = namespace.split('.');
  const places = names.map((_, index) => names.slice(0, index + 1).join('.')).filter((place) => place !== 'window');
  const lines = places.map(declarationOf);
  const folder = commonFolderOf(hunks.map(({ origin }) => origin.name));
  const seen = new Map<string, string>();
  for (const hunk of hunks) {
    const file = hunk.origin.name;
    const name = file.slice(folder.length, file.length - posix.extname(file).length).replaceAll('/', separator);
    if (seen.has(name))
      throw new AssetError({
        message: `this template and ${seen.get(name)} are both called "${name}"`,
        location: { file },
        cure: 'Rename one.',
      });
    seen.set(name, file);
    lines.push(`${namespace}[${literal(name)}] = ${codeOfTemplate(hunk, compiler)};`);
  }
  return `${(bare ? lines : ['(function () {', ...lines, '})();']).join('\n')}\n`;
}

function declarationOf(place: string): string {
  const path = place.includes('.') ? place : `window.${place}`;
  return `${place === 'this' ? place : path} = ${path} || {};`;
}

function codeOfTemplate(hunk: Hunk, compiler: string | false): string {
  if (compiler === 'template') return precompile(hunk);
  return compiler ? `${compiler}(${literal(hunk.text)})` : literal(hunk.text);
}

/** Also safe inside a script tag, and in engines that end a line at U+2028. */
function literal(text: string): string {
  return JSON.stringify(text).replace(
    /[\u2028\u2029]|<(?=\/script|!--)/gi,
    (mark) => `\\u${mark.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
}

function commonFolderOf([first = '', ...others]: readonly string[]): string {
  let folder = first.slice(0, first.lastIndexOf('/') + 1);
  while (!others.every((name) => name.startsWith(folder))) folder = folder.replace(/[^/]*\/$/, '');
  return folder;
}

/** Compiled now rather than in the browser, so the page needs no `unsafe-eval` and a mistake fails the build. */
function precompile({ text, origin }: Hunk): string {
  const steps = text.split(/<%([\s\S]+?)%>/).map((part, index) => {
    if (index % 2 === 0) return part && `__out.push(${literal(part)});`;
    if (part.startsWith('=')) return `__out.push((${part.slice(1).replace(/;\s*$/, '')}\n));`;
    return part.startsWith('-') ? `__out.push(__escape(${part.slice(1).replace(/;\s*$/, '')}\n));` : `${part}\n`;
  });
  const escaper = text.includes('<%-') ? `,__escape=${ESCAPE}` : '';
  const code = `function(obj){var __out=[],print=function(){__out.push.apply(__out,arguments)}${escaper};with(obj||{}){${steps.join('')}}return __out.join("")}`;
  try {
    parseScript(`(${code})`);
  } catch (error) {
    const message = `the template's code does not parse: ${messageOf(error).replace(/ \(\d+:\d+\)$/, '')}`;
    throw new AssetError({ message, location: { file: origin.name }, cure: 'Check what stands between <% and %>.' });
  }
  return code;
}
