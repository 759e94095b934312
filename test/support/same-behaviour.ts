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
      // Chains often give the same bytes, and so the same version, and those are loaded once.
      const byContent = new Map();
      for (const name of Object.keys(chains)) {
        const urls = await environment.urls(name);
        const content = urls.join().replaceAll(`/deep/${name}.`, '/deep/');
        if (!byContent.has(content)) byContent.set(content, await probe(site, urls, expression, html));
        seen[name] = byContent.get(content);
      }
      expect(seen).toEqual(Object.fromEntries(Object.keys(seen).map((name) => [name, expected])));
    });
  }
}
