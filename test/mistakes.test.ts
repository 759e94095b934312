import { expect, test } from 'vitest';
import { css, js, Site } from './support/site.ts';

const modules = (options = {}) => ({ filters: [{ name: 'modules', ...options }] });

test.each([
  [{ 'a.css': '@tailwind utilities;' }, css(['a.css']), /a\.css.*@tailwind.*postcss/s],
  [{ 'a.css': 'p { @apply flex }' }, css(['a.css'], { filters: 'minify' }), /a\.css.*@apply.*postcss/s],
  [{ 'a.js': 'import "./a.css"', 'a.css': 'p{@apply flex}' }, js(['a.js'], modules()), /a\.css.*@apply/s],
  [{ 'a.js': 'var $ = require("jquery")' }, js(['a.js'], { filters: 'minify' }), /a\.js.*require\(\).*modules/s],
  [{ 'a.js': 'var b = require("./b");\nif (typeof require) go()' }, js(['a.js']), /require\(\)/],
  [{ 'a.css': '@import "tailwindcss";' }, css(['a.css']), /@tailwindcss\/postcss/],
  [{}, js([], { entry: 'a.js' }), /sources in "contents"/],
  [{ 'a.js': '', '../node_modules/jquery/a.js': '' }, js(['jquery']), /npm:jquery/],
  [{ 'a.css': '' }, css(['a.css'], { filters: 'tailwind' }), /postcss filter/],
  [{ 'a.js': '(function () { require("b") })()' }, js(['a.js']), /require\(\)/],
  [{ 'a.js': 'require.context("./x")' }, js(['a.js'], modules()), /import\.meta\.glob/],
  [{ 'a.js': 'import "./b.js"', 'b.js': 'go(); export {}' }, js(['*.js'], modules()), /b\.js.*runs twice.*a\.js/s],
  [{ 'a.js': 'import * as x from "three"; go(x)' }, js(['a.js'], modules({ external: ['three'] })), /format: 'esm'/],
  [{ 'a.js': 'a()' }, js(['a.js'], { output: 'static/gen/a.js' }), /static\/static\/gen\/a\.js.*out: gen\/a\.js/s],
  ...['terser', 'uglify', 'cssnano'].map((filters) => [{ 'a.js': '' }, js(['a.js'], { filters }), /Use 'minify'/]),
])('%j in %j is reported with its fix', async (files, app, message) => {
  expect((await new Site(files, { app }).run('build')).err).toMatch(message);
});

test.each([
  ['a.js', '(function (f) { if (typeof module === "object") f(require("jquery")); else f($) })(go)'],
  ['a.js', 'define(function (require) { require("b") })'],
  ['a.js', '// var a = require("b")\nvar text = \'require("b")\''],
  ['a.js', 'try { require("b") } catch (error) {}'],
  ['a.js', 'register({ 1: function (require, module) { require("b") } })'],
  ['a.css', '/* @tailwind base; */ p { content: "@apply x"; @apply --mixin; }'],
])('%s with %s gets no warning', async (name, text) => {
  const app = (name.endsWith('.js') ? js : css)([name]);
  expect((await new Site({ [name]: text }, { app }).ok('build')).err).toBe('');
});
