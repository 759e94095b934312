// Under `dev --hot` an entry's output only imports it from Vite. It is an ordinary output, so any reader of the manifest works.

import { digestOf } from '../../support/digest.js';

/** The folder on the live server that holds all that Vite serves. */
export const HOT_FOLDER = 'assets-hot/';

/** From the live server's URL. It says nothing of the options, so that the stub outlasts an edit to them. */
export const hotPathOf = (source: string, output: string): string =>
  `${HOT_FOLDER}entries/${digestOf([source, output])}.js`;

export function hotStubOf(liveUrl: string, source: string, output: string): string {
  const from = `from ${JSON.stringify(liveUrl + hotPathOf(source, output))};`;
  const note =
    '// This file works only while "assets dev --hot" runs. If that was killed, run "assets dev" or "assets build".';
  return `${note}\nexport * ${from}\nexport { default } ${from}\n`;
}
