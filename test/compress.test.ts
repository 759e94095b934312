import { expect, test } from 'vitest';
import { django, flask, python, withFrameworks } from './support/python.ts';
import { Site } from './support/site.ts';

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

  test('keeps the tag of a missing file, with a warning', async () => {
    const { site, err } = await built(
      `{% load compress static %}{% compress js %}\n${tag('gone.js')}{% endcompress %}`,
    );
    expect(err).toMatch(/page\.html:2.*gone\.js does not exist/s);
    expect(rendered(site, {})).toEqual(['\n<script src="/static/gone.js"></script>']);
  });
});
