import fs from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { django, flask, python, withFrameworks } from './support/python.ts';
import { REPOSITORY, Site } from './support/site.ts';

const APPS = 'INSTALLED_APPS=["django.contrib.staticfiles", "assetwright.compressor"]';
const FILES = { 'a.js': 'a()', 'b.js': 'b()', 'c.js': 'c()', 'typed.ts': 'let n: number = 1' };
const tag = (name, more = '') => `<script${more} src="{% static '${name}' %}"></script>`;
const plain = (html) => html.replace(/-\w{6}\.\w{8}| (integrity|crossorigin)="[^"]*"/g, '');

async function built(page) {
  const site = new Site({ ...FILES, '../templates/page.html': page }, {}, { templates: ['templates/**'] });
  return { site, err: (await site.ok('build')).err };
}

withFrameworks('a compress block', (env) => {
  const rendered = (site, ...contexts) =>
    python(
      site,
      `${django(APPS)}for context in ${JSON.stringify(contexts)}: say(engines["django"].get_template("page.html").render(context, request))`,
      env,
    ).map(plain);

  test('gets a bundle for each literal run, and keeps conditions and inline code', async () => {
    const inside = `${tag('a.js')}${tag('b.js')}<script>n = {{ n }}</script>{% if n %}${tag('c.js', ' defer')}{% endif %}`;
    const { site } = await built(`{% load compress static %}{% compress js file name %}${inside}{% endcompress %}`);
    expect(rendered(site, { n: 0 }, { n: 1 })).toEqual([
      '<script src="/static/gen/shared/a.js"></script><script>n = 0</script>',
      expect.stringMatching(/shared\/a\.js.*n = 1<\/script><script(?=[^>]* defer)[^>]*shared\/c\.js/),
    ]);
  });

  test('compiles by extension, and says so when a source to compile was not built', async () => {
    const page = `{% load compress static %}{% compress js %}${tag('typed.ts')}{% endcompress %}`;
    const { site } = await built(page);
    expect(rendered(site, {})).toEqual(['<script src="/static/gen/shared/typed.js"></script>']);
    const program = `say(failure(lambda: engines["django"].from_string(${JSON.stringify(page.replace('typed', 'new'))}).render()))`;
    expect(python(site, django(APPS) + program, env)[0]).toContain('new.ts needs compiling');
  });

  test('works in Flask', async () => {
    const tags = ['a', 'b'].map((name) => `<script src="{{ url_for('static', filename='${name}.js') }}"></script>`);
    const { site } = await built(`{% compress 'js' %}${tags.join('\n')}{% endcompress %}`);
    const program = 'with app.test_request_context(): say(flask.render_template("page.html"))';
    expect(python(site, flask() + program, env).map(plain)).toEqual([
      '<script src="/static/gen/shared/a.js"></script>',
    ]);
  });

  test('follows a manifest that lists no forms', async () => {
    const page = (...more) =>
      `{% load compress static %}{% compress js %}${tag('a.js', more[0])}${tag('b.js', more[1])}{% endcompress %}`;
    const stored = fs.readFileSync(join(REPOSITORY, 'fixtures/formats/manifest-1-compress.json'));
    const site = new Site({ 'assets-manifest.json': stored });
    const counts = [page(), page(' defer', ' defer'), page(' defer'), page(' id="a"')].map(
      (text) => rendered(site.write('../templates/page.html', text), {})[0].match(/<script/g).length,
    );
    expect(counts).toEqual([1, 1, 2, 2]);
  });

  test('keeps the tag of a missing file, with a warning', async () => {
    const { site, err } = await built(
      `{% load compress static %}{% compress js %}\n${tag('gone.js')}{% endcompress %}`,
    );
    expect(err).toMatch(/page\.html:2.*gone\.js does not exist/s);
    expect(rendered(site, {})).toEqual(['\n<script src="/static/gone.js"></script>']);
  });
});

const BLOCK = `{% compress js %}${tag('a.js')}${tag('b.js')}{% endcompress %}`;
const JINJA = BLOCK.replace(/\{% static (.*?) %\}/g, '{{ static($1) }}');
const utf16 = (text) => Buffer.from(`\ufeff${text}`, 'utf16le');

test.each([
  ["Django's comment ends with its line", `{% load static %}<style>a{#b:1}\n</style>${BLOCK}{# note #}`, 1],
  ["so do Django's other marks", `{% load static %}<p>{{ and {%\n${BLOCK}<p><% <?php`, 1],
  ['verbatim holds no block', `{% load static %}{% verbatim x %}{% endverbatim %}${BLOCK}{% endverbatim x %}`, 0],
  ["Jinja's comment spans lines", `{#\n${JINJA}\n#}`, 0],
  ["Jinja's strings may hold marks", `{{ "}} {#" }}${JINJA}{# note #}`, 1],
  ['raw holds no block', `{% raw %}${JINJA}{% endraw %}`, 0],
  ['UTF-16', utf16(BLOCK), 1],
  ['UTF-16, big-endian', utf16(BLOCK).swap16(), 1],
])('a template is read by its own syntax: %s', async (_, page, count) => {
  const { site, err } = await built(page);
  const runs = Object.values(site.manifest.bundles).map(({ extra }) => extra.replaces);
  expect([runs, err]).toEqual([Array(count).fill(['js', 'a.js', 'b.js']), '']);
});

test('without Python, the build says what it cannot see', async () => {
  const inside = `${tag('a.js')}{% block more %}{% endblock %}<script src="{% static 'b.js' %}?lang={{ lang }}"></script>`;
  const { site } = await built(`{% load static %}{% compress js %}${inside}{% endcompress %}\n${BLOCK}`);
  site.write('../templates/bare.html', Buffer.from(BLOCK, 'utf16le'));
  const { out, err } = await site.ok('build');
  expect(out).toMatch(
    /1 of 2 .*\n.*:1: only rendering can tell what \{% block more %\} holds\n.*:1: b\.js stays, because its URL has a query/,
  );
  expect(err).toMatch(/bare\.html: the file is not UTF-8 text.*not bundled/);
});
