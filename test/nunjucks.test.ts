import { promisify } from 'node:util';
import { AssetsExtension } from 'assetwright/nunjucks';
import { WebDeps } from 'assetwright/page';
import nunjucks from 'nunjucks';
import { expect, test } from 'vitest';
import { css, js, Site } from './support/site.ts';

const FILES = { 'a.js': 'var   a;', 'b.js': 'var b;', 'a.css': '' };
const BUNDLES = {
  lib: { contents: ['b.js'], output: 'gen/lib.js' },
  app: js(['a.js'], { requires: 'lib, theme', extra: { note: '<' } }),
  theme: css(['a.css']),
};
const DEFINING =
  '{% assets "a.js", ["lib"], filters="rjsmin", output="gen/tag.%(version)s.js" %}{{ ASSET_URL }}{% endassets %}';

function engine(source) {
  const environment = new nunjucks.Environment([], { autoescape: true });
  environment.addExtension('assets', new AssetsExtension(source));
  return environment;
}

test('repeats its body for each URL, with the variables around it, and leaks none', async () => {
  const site = new Site(FILES, BUNDLES);
  await site.build();
  const template =
    '{% for n in [7] %}{% assets name %}<i>{{ n }} {{ ASSET_URL }} {{ ASSET_SRI }} {{ EXTRA.note }}</i>{% endassets %}{% endfor %}{{ ASSET_URL }}';
  const [lib, app] = ['lib', 'app'].map((name) => site.manifest.bundles[name].files[0]);
  expect(engine(site.manifest).renderString(template, { name: 'app' })).toBe(
    `<i>7 ${lib.url} ${lib.integrity} </i><i>7 ${app.url} ${app.integrity} &lt;</i>`,
  );
});

test('a fragment in the body gets its stylesheet into the head', async () => {
  const site = new Site(FILES, BUNDLES);
  await site.build();
  for (const fragment of ['{{ page.css("theme") }}', '{% assets "app" %}{% endassets %}']) {
    const page = WebDeps.fromManifest(site.manifest).close()();
    expect(
      engine(site.manifest).renderString(`<head>{% assetshead %}</head>${fragment}{% endassetshead %}`, { page }),
    ).toMatch(/^<head><link rel="stylesheet" [^>]*><\/head>$/);
  }
});

test('build finds the bundles that tags define, in Nunjucks and Jinja2 alike', async () => {
  const jinja = `{# {% assets "gone.js", output="x.js" %} #}{% raw %}{% assets "gone.js", output="y.js" %}{% endraw %}
    {%- assets filter='cssmin', debug=None, output='gen/%(version)s}.css', ('a.css',) -%}{%- endassets %}{% assets "app" %}{% endassets %}
    {% assets files, output="z.js" %}{% endassets %}`;
  const site = new Site({ ...FILES, '../views/a.njk': DEFINING, '../views/deep/b.html': jinja }, BUNDLES, {
    templates: 'views/**',
  });
  expect((await site.ok('build')).err).toMatch(/^warning: views\/deep\/b\.html:3:5: this tag has computed arguments/);
  expect(Object.keys(site.manifest.bundles).filter((name) => name.startsWith('tag:'))).toEqual([
    'tag:gen/%(version)s}.css',
    'tag:gen/tag.%(version)s.js',
  ]);
  expect(site.read(site.nameOf(engine(site.manifest).renderString(DEFINING)))).toMatch(/^var a;[\s\S]*var b;/);
  site.write('../views/c.njk', DEFINING.replace('a.js', 'b.js'));
  expect(await site.run('build')).toMatchObject({
    code: 2,
    err: expect.stringMatching(/c\.njk:1:1: a different tag in views\/a\.njk/),
  });
});

test('a tag that was not built ahead says how to', async () => {
  const site = new Site(FILES, BUNDLES);
  await site.build();
  expect(() => engine(site.manifest).renderString(DEFINING)).toThrow('add this template to "templates"');
  expect(() => engine(site.manifest).renderString('{% assets "app", ouput="x" %}{% endassets %}')).toThrow(
    'no argument "ouput"',
  );
});

test('with an environment it builds on demand, and a wrong tag fails only its own page', async () => {
  const site = new Site(FILES);
  const environment = engine(site.environment(BUNDLES));
  const render = promisify(environment.renderString.bind(environment));
  await expect(render('{% assets "a.js", filters="minfy", output="x.js" %}{% endassets %}', {})).rejects.toThrow(
    'Did you mean "minify"',
  );
  expect(site.read(site.nameOf(await render(`{% if true %}${DEFINING}{% endif %}`, {})))).toMatch(/^var a;/);
  expect(await render('{% assets "a.js", "b.js" %}{{ ASSET_URL }} {% endassets %}', {})).toBe(
    '/static/a.js /static/b.js ',
  );
});

test('with an environment, a tag in an included partial is rendered, and one that cannot wait fails', async () => {
  const site = new Site({
    ...FILES,
    '../part.njk': '{% assets "lib" %}[{{ ASSET_URL | truncate(18, true, "") }}]{% endassets %}',
  });
  const environment = new nunjucks.Environment(new nunjucks.FileSystemLoader(site.root));
  environment.addExtension('assets', new AssetsExtension(site.environment(BUNDLES)));
  const render = promisify(environment.renderString.bind(environment));
  const loop =
    'a{% for n in [1, 2] %}{% if n %}{{ n }}{% include "part.njk" -%} {% endif %}{% else %}none{% endfor %}z';
  expect(await render(loop, {})).toBe('a1[/static/gen/lib.js]2[/static/gen/lib.js]z');
  expect(
    await render('{% set n = 1 %}{% set x %}{{ n }}{% endset %}{% macro m(a) %}{{ a }}{% endmacro %}{{ m(x) }}', {}),
  ).toBe('1');
  for (const captured of ['{% assets "lib" %}{% endassets %}', '{% include "part.njk" %}'])
    await expect(render(`{% set x %}${captured}{% endset %}{{ x }}`, {})).rejects.toThrow('cannot wait for a build');
});
