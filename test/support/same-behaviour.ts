import { extname } from 'node:path';
import { expect, test } from 'vitest';
import { probe } from './browser.ts';
import { Site } from './site.ts';

/** Each case must give `expected` as separate tags, and again from a bundle with each chain of filters. */
export function sameBehaviour(chains, cases) {
  for (const [title, { files, contents = Object.keys(files), html, expression, expected, settings }] of Object.entries(
    cases,
  )) {
    test(title, async () => {
      const site = new Site(typeof files === 'function' ? await files() : files);
      const url = `/${site.id}/static`;
      const bundles = Object.entries(chains).map(([name, filters]) => [
        name,
        { contents, filters, output: `gen/deep/${name}.%(version)s${extname(contents[0])}` },
      ]);
      const environment = site.environment(Object.fromEntries(bundles), { url, ...settings });
      const seen = {
        tags: await probe(
          site,
          contents.map((file) => `${url}/${file}`),
          expression,
          html,
        ),
      };
      for (const name of Object.keys(chains))
        seen[name] = await probe(site, await environment.urls(name), expression, html);
      expect(seen).toEqual(Object.fromEntries(Object.keys(seen).map((name) => [name, expected])));
    });
  }
}
