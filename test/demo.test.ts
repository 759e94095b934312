import { spawn } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { newTab } from './support/browser.ts';
import { REPOSITORY, Site } from './support/site.ts';
import { withChromium } from './support/tools.ts';

/** Serves a copy of the demo, as its own package would. */
async function serveDemo(env) {
  const site = new Site().withPackages();
  for (const name of ['assets.config.ts', 'package.json', 'dist', 'fixtures/demo']) {
    fs.cpSync(join(REPOSITORY, name), join(site.root, name), {
      recursive: true,
      filter: (path) => !/gen$|manifest\.json$/.test(path),
    });
  }
  if (env.NODE_ENV === 'production') expect((await site.ok('build')).err).toBe('');
  const server = spawn(process.execPath, ['fixtures/demo/server.js'], {
    cwd: site.root,
    env: { ...process.env, PORT: '0', ...env },
    stdio: ['ignore', 'pipe', 'inherit'],
  });
  onTestFinished(() => server.kill() && once(server, 'exit'));
  return String((await once(server.stdout, 'data'))[0]).trim();
}

withChromium('the demo, under a strict CSP', () => {
  test.each([
    ['production', { NODE_ENV: 'production' }, /gen\/accordion\.\w+\.js/],
    ['debug', { DEMO_DEBUG: '1' }, /static\/js\/accordion\.js/],
  ])('works in %s, and each page loads only its own', async (mode, env, accordion) => {
    const origin = await serveDemo(env);
    const { tab, problems } = await newTab();
    const loaded = () =>
      tab.locator('script[src], link[rel=stylesheet]').evaluateAll((tags) => tags.map((tag) => tag.outerHTML));

    const response = await tab.goto(origin);
    expect(response.headers()['content-security-policy']).toMatch(/default-src 'none'; script-src 'nonce-[^ ]+';/);
    const answer = tab.getByText('At new and full moon');
    expect(await answer.isVisible()).toBe(false);
    await tab.getByText('What is a spring tide?').click();
    await answer.waitFor();
    expect(await tab.evaluate('getComputedStyle(document.querySelector(".masthead")).backgroundColor')).toBe(
      'rgb(11, 92, 122)',
    );
    expect(
      await tab.evaluate('document.fonts.ready.then((fonts) => [...fonts].some((font) => font.status === "loaded"))'),
    ).toBe(true);
    const shown = await tab.getByAltText('The sun setting').evaluate((image) => image.currentSrc);
    expect(shown).toMatch(mode === 'production' ? /sunset-1280\..*webp$/ : /sunset.*jpg$/);
    const home = await loaded();
    expect([home.join().match(accordion) !== null, home.join().includes('tides')]).toEqual([true, false]);
    expect(home.every((tag) => tag.includes('integrity="sha384-'))).toBe(mode === 'production');

    await tab.goto(`${origin}tides`);
    await tab.keyboard.press('ArrowRight');
    expect([
      await tab.locator('#days').textContent(),
      await tab.evaluate('getComputedStyle(document.querySelector(".chart")).fill'),
    ]).toEqual(['1', 'rgb(159, 211, 227)']);
    expect((await loaded()).join()).not.toMatch(/jquery|accordion/);
    const fetched = () =>
      tab.evaluate('performance.getEntriesByType("resource").some(({ name }) => name.includes("forecast"))');
    expect(await fetched()).toBe(false);
    await tab.getByText('Highest tide of the week').click();
    await tab.getByText('2.16 m').waitFor();
    expect(await fetched()).toBe(true);
    expect(problems).toEqual([]);
  });
});
