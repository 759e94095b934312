import { describe, expect, test } from 'vitest';
import { probe } from './support/browser.ts';
import { sameBehaviour } from './support/same-behaviour.ts';
import { css, js, Site } from './support/site.ts';
import { withChromium } from './support/tools.ts';

const IS_STRICT = '(function () { return this === undefined })()';
const pair = (first, second, expression, expected, more = {}) => ({
  files: { 'a.js': first, 'b.js': second },
  expression,
  expected,
  ...more,
});
const utf16be = (text) => Buffer.from(`\ufeff${text}`, 'utf16le').swap16();
const OLD = { settings: { targets: 'chrome 55' } };

withChromium('a script bundle does what its files do', () => {
  sameBehaviour(
    { merged: [], esbuild: ['minify'], oxc: [{ name: 'minify', engine: 'oxc' }], unrenamed: ['rjsmin'] },
    {
      'an open expression, then a template': pair(
        'var tag = function () { return "called" }',
        '`x`.length',
        'typeof tag',
        'function',
      ),
      'an open expression, then a pattern': pair('var n = 8', '/2/.test("2") && n++', 'n', 9),
      'an open expression, then a sign': pair('var n = 1', '+function () { n *= 5 }()', 'n', 5),
      'a closing comment that holds a semicolon': pair(
        'var f = Number // done;',
        '(window.got = 1)',
        '[typeof f, got]',
        ['function', 1],
      ),
      'an HTML comment at the end and the start': pair('var a = 1 <!-- old', '--> old\nvar b = 2', 'a + b', 3),
      'an if with no else': pair('var n = 0; if (n) n = 1', 'n += 2', 'n', 2),
      'old Mac line ends': pair('var a = 1 // one\rvar b = 2 // two', 'var c = 3', 'a + b + c', 6),
      'hashbangs in both': pair('#!/bin/a\nvar a = 1', '#!/bin/b\rvar b = 2', 'a + b', 3),
      'strict first, sloppy second': pair("'use strict'\nvar a = 1", `var b = ${IS_STRICT}`, 'b', false),
      'strict after another directive': pair('"ngInject"; "use strict"; var a', `var b = ${IS_STRICT}`, 'b', false),
      'a file of nothing but the directive': pair('"use strict";', `var b = ${IS_STRICT}`, 'b', false),
      'strict in every file': pair(
        `/*! one */ 'use strict'; var a = ${IS_STRICT}`,
        `"use strict"\nvar b = ${IS_STRICT}`,
        '[a, b]',
        [true, true],
      ),
      'strict after a file of comments': pair('/* nothing */ // here', `"use strict"; var b = ${IS_STRICT}`, 'b', true),
      'a string that only looks like the directive': pair(
        '"use strict".length; var a',
        `var b = ${IS_STRICT}`,
        'b',
        false,
      ),
      'map comments in a string and a template': pair(
        'var a = "x //# sourceMappingURL=a.map";\nvar t = `\n//# sourceMappingURL=t.map\n`\n//# sourceMappingURL=real.map',
        'var b = 1 /*# sourceMappingURL=b.map */',
        '[a, t, b]',
        ['x //# sourceMappingURL=a.map', '\n//# sourceMappingURL=t.map\n', 1],
      ),
      'marks and wide encodings': pair(
        '\ufeffvar a = "é😀"',
        utf16be('var b = String.raw`ü\\n` + /ß/.source'),
        'a + b',
        'é😀ü\\nß',
      ),
      'this, eval and unused globals': pair(
        'this.top1 = 1; var unused; function named() {}',
        'function f(x) { return eval("x") }',
        '[newGlobals(), f(4), named.name]',
        [['f', 'named', 'top1', 'unused'], 4, 'named'],
      ),
      'parameters that AngularJS reads': pair(
        'var c = function ($scope, $http) { return $scope + $http }',
        '',
        '/\\$scope, ?\\$http/.test(c)',
        true,
      ),
      'a class that reads its own name': pair(
        'var n = (() => { class Widget { is() { return this.constructor.name } } return new Widget().is() })()',
        '',
        'n',
        'Widget',
      ),
      'lowered syntax adds no global': pair(
        'var $ = "mine", p = 1, b = 2;',
        'early(); class Box { static all = []; #v = 7; get v() { return this.#v } }\nconst { x, ...rest } = { x: 1, y: 2 };\nvar got = JSON.parse("null")?.a ?? { ...rest };\nfunction early() { window.hoisted = true }\nlet later;',
        '[newGlobals(), $, p, b, new Box().v, Box.name, x, rest, got, later, early.name]',
        [['$', 'b', 'early', 'got', 'hoisted', 'p'], 'mine', 1, 2, 7, 'Box', 1, { y: 2 }, { y: 2 }, undefined, 'early'],
        OLD,
      ),
      'lowered strict files stay strict, and functions stay replaceable': pair(
        `"use strict"; function who() { return "a" } function ask() { return { ...{ n: who() } }.n } var s = ${IS_STRICT}`,
        '"use strict"; who = () => "b"; async function go() { for await (const v of [1]) return v }',
        '[ask(), s, await go(), newGlobals()]',
        ['b', true, 1, ['ask', 'go', 's', 'who']],
        OLD,
      ),
    },
  );

  test('text reads right under a wrong charset', async () => {
    const site = new Site({ 'a.js': 'var s = "é→"', 'a.css': 'p::after{content:"é→"}' });
    const environment = site.environment(
      { js: js(['a.js'], { filters: 'minify' }), css: css(['a.css']) },
      { url: `/${site.id}/static` },
    );
    const urls = (await environment.urls('js, css')).map((url) => `${url}?charset=iso-8859-1`);
    expect(await probe(site, urls, '[s, css("p", "content", "::after")]', '<p>')).toEqual(['é→', '"é→"']);
  });
});

describe.each([[[]], [['minify']], [[{ name: 'minify', engine: 'oxc' }]]])('with the filters %j', (filters) => {
  const failureOf = async (files) =>
    (await new Site(files, { app: js(Object.keys(files), { filters }) }).run('build')).err;

  test('licence comments stay and map comments go', async () => {
    const site = new Site(
      {
        'a.js': '/*! One */ var a;\n//# sourceMappingURL=a.map\n',
        'b.js': '/** @license Two */\nvar b;\n//@ sourceMappingURL=b.map\nvar c;',
      },
      { app: js(['a.js', 'b.js'], { filters }) },
    );
    const built = await site.built();
    expect(built).toMatch(/One[\s\S]*Two/);
    expect(built).not.toContain('sourceMappingURL');
  });

  test('minifying brings in no newer syntax', async () => {
    const source =
      'function f(a, b) { try { b() } catch (e) {} a = a || b; return a != null ? a : b == null ? void 0 : b.c }';
    expect(await new Site({ 'a.js': source }, { app: js(['a.js'], { filters }) }).built()).not.toMatch(
      /\?\?|\?\.|\|\|=|catch ?\{/,
    );
  });

  test.each([
    'export const a = 1;',
    'import x from "./x.js"; x();',
    'console.log(import.meta.url)',
    'await fetch("/")',
  ])('%s points to the modules filter', async (source) => {
    expect(await failureOf({ 'a.js': `\n${source}` })).toMatch(/a\.js:2:\d+: this is an ES module[\s\S]*'modules'/);
  });

  test.each(['var a = 1; /* open', 'var a = `open', 'if (a)', 'return;'])(
    '%s cannot reach the next file',
    async (source) => {
      expect(await failureOf({ 'a.js': source, 'b.js': 'var b = 1; /* */ // `' })).toMatch(
        /error: bundle "app": static\/a\.js:1:\d+/,
      );
    },
  );

  test('a name that two files declare is an error, since it would stop them all', async () => {
    expect(await failureOf({ 'a.js': 'const shared = 1;', 'b.js': 'var shared = 2;' })).toMatch(
      /b\.js.*'shared' has already been declared/,
    );
  });
});

describe('decoding', () => {
  test('the encoding setting serves only the files that are not UTF-8', async () => {
    const files = {
      'old.js': Buffer.from('var a = "caf\xe9 \x80";', 'latin1'),
      'new.js': 'var b = "€";',
      'jp.js': Buffer.from([0x22, 0x93, 0xfa, 0x22]),
    };
    const site = new Site(
      files,
      { app: js(['old.js', 'new.js', { contents: ['jp.js'], encoding: 'shift_jis' }]) },
      { encoding: 'windows-1252' },
    );
    expect(await site.built()).toMatch(/café €[\s\S]*"€"[\s\S]*"日"/);
  });

  test.each([
    ['Latin-1', Buffer.from('\nvar a = "\xe9";', 'latin1')],
    ['UTF-16 with no mark', Buffer.from('var a;', 'utf16le')],
    ['UTF-16 that is cut off', Buffer.from('\ufeffvar a;', 'utf16le').subarray(0, -1)],
  ])('%s names the file and the setting', async (_, bytes) => {
    const { code, err } = await new Site({ 'a.js': bytes }, { app: js(['a.js']) }).run('build');
    expect([code, err]).toEqual([1, expect.stringMatching(/a\.js[\s\S]*encoding: /)]);
  });
});
