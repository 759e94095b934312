const SAME_ENGINE: Readonly<Record<string, string>> = {
  chrome: 'chrome',
  and_chr: 'chrome',
  edge: 'edge',
  firefox: 'firefox',
  and_ff: 'firefox',
  ie: 'ie',
  ie_mob: 'ie',
  ios_saf: 'ios',
  opera: 'opera',
  safari: 'safari',
  node: 'node',
};

/** For browsers that esbuild has no name for: from which of their versions they have at least which engine. */
const BUILT_ON: Readonly<Record<string, readonly [engine: string, since: Readonly<Record<number, number>>]>> = {
  samsung: [
    'chrome',
    {
      5: 51,
      6: 56,
      7: 59,
      8: 63,
      9: 67,
      10: 71,
      11: 75,
      12: 79,
      13: 83,
      14: 87,
      15: 90,
      16: 92,
      17: 96,
      18: 99,
      19: 102,
      20: 106,
      21: 110,
      22: 111,
      23: 115,
      24: 117,
      25: 121,
      26: 122,
      27: 125,
      28: 130,
    },
  ],
  android: ['chrome', { 51: 51, 60: 60, 70: 70, 80: 80, 90: 90, 100: 100, 110: 110, 120: 120 }],
  op_mob: ['chrome', { 46: 63, 59: 83, 64: 91, 73: 108, 80: 120 }],
  and_uc: ['chrome', { 13: 78, 15: 100 }],
  and_qq: ['chrome', { 13: 89 }],
  baidu: ['chrome', { 13: 97 }],
  kaios: ['firefox', { 3: 84 }],
};

/** A browserslist browser as one of esbuild's engines. Nothing for one that is older than esbuild can lower to. */
export function engineOf(browser: string, version: string): [name: string, version: string] | undefined {
  const same = SAME_ENGINE[browser];
  if (same) return [same, version];
  const [engine = '', since = {}] = BUILT_ON[browser] ?? [];
  const [, found] = Object.entries(since).findLast(([own]) => Number(own) <= Number.parseFloat(version)) ?? [];
  return found === undefined ? undefined : [engine, String(found)];
}

export const isBeforeModernSyntax = (browser: string, version: string): boolean => !engineOf(browser, version);
