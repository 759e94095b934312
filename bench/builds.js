// Whole builds, beside the tools that a user would otherwise pick.
import { execFileSync } from 'node:child_process';
import { appendFileSync, cpSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { ASSETS, BUILD, cold, execute, here, interleave, pause, ratioRow, sizeRow } from './measure.js';
import { EDITED, layOut, WORK } from './site.js';

const WEBASSETS = ['/usr/bin/python3', here('with_webassets.py')];
const WITH_TERSER = [...WEBASSETS, join(WORK, 'node_modules/.bin/terser')];

export const editSource = (folder) => appendFileSync(join(folder, EDITED), `\nwindow.edit = ${Math.random()};`);

export function idle() {
  const [ours, theirs] = [layOut('ours'), layOut('webassets')];
  // Not through `execute`, which leaves out the certificates that a registry may need.
  const install = ['install', '--silent', '--ignore-scripts', '--prefix', 'node24', `node-linux-${process.arch}@24`];
  execFileSync('npm', install, { cwd: WORK });
  const node24 = join(WORK, `node24/node_modules/node-linux-${process.arch}/bin/node`);
  execute(BUILD, ours);
  pause(200);
  const times = interleave(60, {
    node: { command: [process.execPath, '-e', '0'] },
    build: { command: BUILD, cwd: ours },
    urls: { command: [...ASSETS, 'urls', 'locales'], cwd: ours },
    node24: { command: [node24, '-e', '0'] },
    build24: { command: [node24, ...BUILD.slice(1)], cwd: ours },
    webassets: { command: WEBASSETS, cwd: theirs },
  });
  for (const name of ['build', 'urls']) ratioRow(`\`${name}\`, nothing changed`, times, name, 'node', '`node -e 0`');
  ratioRow('`build`, nothing changed, on Node 24', times, 'build24', 'node24', '`node -e 0`');
  ratioRow('`build`, nothing changed', times, 'build', 'webassets', 'webassets');
}

export function edit() {
  const [ours, theirs, terser] = [layOut('ours'), layOut('webassets'), layOut('terser')];
  // webassets compares whole seconds, and would miss an edit within the second of its last build.
  const peer = (command, cwd) => ({ command, cwd, before: () => [pause(1100), editSource(cwd)] });
  const own = { command: BUILD, cwd: ours, before: () => editSource(ours) };
  ratioRow(
    '`build` after editing one small file',
    interleave(20, { own, peer: peer(WEBASSETS, theirs) }),
    'own',
    'peer',
    'webassets',
  );
  ratioRow(
    '`build` after editing one small file',
    interleave(3, { own, peer: peer(WITH_TERSER, terser) }),
    'own',
    'peer',
    'webassets with terser',
  );
}

export function fromNothing() {
  const [ours, oxc, theirs, bare, terser] = [
    layOut('ours'),
    layOut('oxc', { engine: 'oxc' }),
    layOut('webassets'),
    layOut('bare'),
    layOut('terser'),
  ];
  const [saved, checkout] = [join(WORK, 'saved-cache'), join(WORK, 'checkout')];
  execute(BUILD, ours);
  cpSync(join(ours, '.assets-cache'), saved, { recursive: true });
  const restore = () => cpSync(saved, join(layOut('checkout'), '.assets-cache'), { recursive: true });
  const times = interleave(15, {
    ours: cold(BUILD, ours),
    bare: cold([process.execPath, here('bare.js')], bare),
    oxc: cold(BUILD, oxc),
    webassets: cold(WEBASSETS, theirs),
    restored: { command: BUILD, cwd: checkout, before: restore },
  });
  rmSync(saved, { recursive: true });
  ratioRow('cold `build`, fonts and images included', times, 'ours', 'bare', 'bare script');
  ratioRow('cold `build`', times, 'ours', 'webassets', 'webassets');
  ratioRow("cold `build`, `engine: 'oxc'`", times, 'oxc', 'webassets', 'webassets');
  ratioRow(
    'cold `build`',
    interleave(2, { ours: cold(BUILD, ours), terser: cold(WITH_TERSER, terser) }),
    'ours',
    'terser',
    'webassets with terser',
  );
  ratioRow('fresh checkout, restored cache', times, 'restored', 'ours', 'cold');
  const outputs = (folder) => join(folder, 'static/gen');
  sizeRow('gzipped size of the five bundles', outputs(ours), outputs(theirs), 'webassets');
  sizeRow('gzipped size of the five bundles', outputs(ours), outputs(terser), 'webassets with terser');
  sizeRow("gzipped size, `engine: 'oxc'`", outputs(oxc), outputs(terser), 'webassets with terser');
}
