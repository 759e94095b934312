import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { Environment } from 'assetwright';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { stringify } from 'yaml';
import { js, Site } from './support/site.ts';
import { PYTHON, withPython } from './support/tools.ts';

const ask = (question, sites) =>
  JSON.parse(
    execFileSync(
      PYTHON,
      [
        join(import.meta.dirname, 'support/webassets_peer.py'),
        question,
        ...sites.map(({ root }) => join(root, 'assets.yml')),
      ],
      { encoding: 'utf8', maxBuffer: 1e8 },
    ),
  );

const NAMES = ['a.js', 'B.js', 'js/c.js', 'js/d.js', 'js/d-2.js', 'js/sub/e.js'];
const path = fc.constantFrom(...NAMES, 'js/*.js', 'js/*/*.js', '[aB].js', 'js/?.js');
const some = (item) => fc.array(item, { minLength: 1, maxLength: 4 });

const whole = (contents) =>
  fc.record(
    {
      contents,
      output: fc.constantFrom('gen/#.js', 'gen/#.%(version)s.js'),
      debug: fc.constantFrom(true, false, 'merge'),
    },
    { requiredKeys: ['contents', 'output'] },
  );

// Within what webassets takes: it knows names only in a named bundle's own list, and lowers a level only with an output.
const part = (depth) => {
  const contents = some(depth > 0 ? fc.oneof(path, part(depth - 1)) : path);
  return fc.oneof(
    fc.record({ contents: fc.tuple(path, contents).map(([first, rest]) => [first, ...rest]) }),
    whole(contents),
  );
};
const inline = whole(some(fc.oneof(path, part(1))));
const container = fc.record({ contents: some(fc.oneof(inline, fc.record({ contents: some(inline) }))) });
const config = fc.record(
  {
    debug: fc.constantFrom(true, false, 'merge'),
    url_expire: fc.boolean(),
    bundles: fc.record({
      shared: part(1),
      app: fc.oneof(whole(some(fc.oneof(path, fc.constant('shared'), part(2)))), container),
    }),
  },
  { requiredKeys: ['debug', 'bundles'] },
);

withPython('beside webassets', () => {
  test('both take the same sources in the same order, and give the same URLs but for the version', async () => {
    const ours = fc.sample(config, { seed: 6, numRuns: 150 }).map((each) => {
      let outputs = 0;
      const numbered = JSON.parse(JSON.stringify(each).replaceAll('#', () => `out${outputs++}`));
      const sources = Object.fromEntries(NAMES.map((name) => [name, `file("${name}");`]));
      return new Site({ ...sources, '../assets.yml': stringify({ directory: 'static', url: '/static', ...numbered }) });
    });
    const essence = ([url, text]) => [url.replace(/[\da-f]{8}/g, 'V'), text.match(/file\(.*?\)/g)];
    for (const [index, theirs] of ask(
      'urls',
      ours.map((site) => site.copy()),
    ).entries()) {
      const site = ours[index];
      const urls = await (await Environment.load({ cwd: site.root })).urls('app');
      expect(
        urls.map((url) => essence([url, site.read(site.nameOf(url))])),
        site.read('../assets.yml'),
      ).toEqual(theirs.map(essence));
    }
  });

  test('Jinja2, with auto_build off, links the files that we built', async () => {
    const bundles = {
      app: js(['a.js'], { filters: 'rjsmin' }),
      theme: { contents: ['a.css'], filters: 'cssrewrite', output: 'gen/theme.css' },
    };
    const tags = ['"app"', '"theme"', '"a.js", filters="rjsmin", output="gen/tag.%(version)s.js"'];
    const site = new Site({
      'a.js': 'var   a;',
      'a.css': 'a{}',
      '../page.html': tags.map((tag) => `{% assets ${tag} %}{{ ASSET_URL }}{% endassets %}`).join(' '),
      '../assets.yml': stringify({
        directory: 'static',
        url: '/static',
        auto_build: false,
        manifest: 'json:versions.json',
        templates: '*.html',
        bundles,
      }),
    });
    await site.build();
    expect(ask('render', [site])[0].split(' ')).toEqual(
      Object.values(site.manifest.bundles)
        .flatMap(({ urls }) => urls)
        .toSorted((a, b) => a.includes('tag.') - b.includes('tag.')),
    );
  });
});
