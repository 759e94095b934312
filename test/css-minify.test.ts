import fc from 'fast-check';
import { expect, test } from 'vitest';
import { newTab } from './support/browser.ts';
import { Site } from './support/site.ts';
import { withChromium } from './support/tools.ts';

const gap = fc.constantFrom('', '', ' ', ' ', '  ', '\n', '/**/', ' /* c */ ', '/*! licence */');
/** One of these texts, with any gap where it has a `·`. */
const spaced = (...texts) =>
  fc
    .tuple(fc.constantFrom(...texts), fc.infiniteStream(gap))
    .map(([text, gaps]) => text.replaceAll('·', () => gaps.next().value));

const selector = spaced(
  ...['p', '.a', '.a·.b', '.a·>·.b', 'p·+·p', 'p·~·.b', '.a·,·.b', '.a·:·not(·.b·)', '&·.b', '>·.b', '.a·>·>·.b'],
  ...[':nth-child(·+·2·)', ':nth-child(·2n·+·1·)', '[·class·~·=·a·]', ':is(·.a·,·.b·)·>·*', '.\\61·.b', '.\\,·.b'],
  ...['u·+·a', '--·>·p', 'p·:·first-child', ':scope', '+·50%'],
);
const declaration = spaced(
  ...['color·:·red', 'color:·rgb(·0·,·0·,·255·)', 'color:·rgb·(0,0,255)', 'color:·blue·!·important', '*color:·red'],
  ...['font:·12px·/·2·serif', 'font-variant-numeric:·tabular-nums', 'padding-top:·100', 'padding-top:·1·px'],
  ...['margin:·1px·-2px', 'margin-top:·calc(·1px·+·2px·*·3·)', 'z-index:·1.0', 'color:·red\\9·', 'color:·red\\\n·'],
  ...[
    '--x·:·a·,·b·',
    '--x:·',
    '--x:·{·a·;·b·}·c',
    '--x:·1px·!important',
    'margin-top:·var(·--x·,·5px·)',
    '--\\78:·a·b',
  ],
  ...['color:·if(·style(·--x:·a·,·b·)·:·red·;·else·:·blue·)', 'content:·"a\n·', 'grid-area:·1·/·2', 'color:·(·;·)', ''],
);
const prelude = spaced(
  ...[
    '@media·(·min-width·:·1px·)',
    '@media·(min-width:·100)',
    '@media screen·and·(width·>·=·1px)',
    '@media·print·,·all',
  ],
  ...[
    '@supports·not·(·a·:·b·)',
    '@supports selector(p:·hover)',
    '@scope·(·.a·)·to·(·.b·)',
    '@layer·one',
    '@layer a·.·b',
  ],
  '@container style(·--x·:·a·,·b·)',
);
const joined = (...parts) => fc.tuple(...parts).map((texts) => texts.join(''));
const { sheet } = fc.letrec((tie) => ({
  rule: joined(gap, fc.oneof(selector, selector, prelude), spaced('·{·'), tie('body'), spaced('·}', '·;·}', '·;·;·}')),
  body: fc
    .array(fc.oneof({ maxDepth: 2 }, joined(declaration, spaced('·;·', '·;·', '·;·', '·')), tie('rule')), {
      maxLength: 4,
    })
    .map((items) => items.join('')),
  sheet: fc.array(tie('rule'), { minLength: 2, maxLength: 5 }).map((rules) => rules.join('')),
}));

/** What a browser makes of a stylesheet: the rules that it accepts, and the styles that they give. */
function readInBrowser(texts) {
  const PROPERTIES = ['color', 'font', 'font-variant-numeric', 'padding-top', 'margin', 'z-index', 'grid-area', '--x'];
  const outlineOf = (rule) => [
    rule.constructor.name,
    rule.selectorText,
    [...(rule.style ?? [])],
    [...(rule.cssRules ?? [])].map(outlineOf),
  ];
  const style = document.head.appendChild(document.createElement('style'));
  return texts.map((text) => {
    style.textContent = text;
    const styles = [...document.body.querySelectorAll('*')].map((element) =>
      PROPERTIES.map((name) => getComputedStyle(element).getPropertyValue(name)).join('|'),
    );
    return JSON.stringify([[...style.sheet.cssRules].map(outlineOf), styles]);
  });
}

withChromium('minify', () => {
  test('gives modern and sloppy CSS the meaning that it had', async () => {
    const sources = fc.sample(sheet, { seed: 21, numRuns: 1500 });
    const site = new Site(Object.fromEntries(sources.map((text, n) => [`in/${n}.css`, text])));
    const bundle = { contents: 'in/*.css', merge: false, filters: 'minify', output: 'out/%(name)s.css' };
    expect((await site.environment({ bundle }, { cache: false }).build()).ok).toBe(true);
    const results = sources.map((_, n) => site.read(`out/${n}.css`));

    const { tab } = await newTab();
    await tab.setContent(
      '<!doctype html><p class="a"><b class="b"></b></p><p class="b"></p><u></u><a class="a b"></a>',
    );
    const [before, after] = [await tab.evaluate(readInBrowser, sources), await tab.evaluate(readInBrowser, results)];
    const changed = sources.flatMap((text, n) =>
      before[n] === after[n] ? [] : [[text, results[n], before[n], after[n]]],
    );
    expect(changed.slice(0, 3)).toEqual([]);
    expect(new Set(before).size).toBeGreaterThan(1000);
    expect(results.join('').length).toBeLessThan(sources.join('').length * 0.9);
  });
});
