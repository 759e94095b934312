// Prints the table of docs/performance.md. Arguments choose groups of rows: idle edit watch cold large.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { appendFileSync, cpSync, readdirSync, readFileSync, rmSync, watch } from 'node:fs';
import { cpus, totalmem } from 'node:os';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { gzipSync } from 'node:zlib';
import { environment, execute, interleave, median, pause } from './measure.js';
import { EDITED, installLibraries, layOut, reset, WORK } from './site.js';

const here = (name) => join(import.meta.dirname, name);
const ASSETS = [process.execPath, here('../bin/assets.js')];
const BUILD = [...ASSETS, 'build'];
const WEBASSETS = [process.env.PYTHON ?? '/usr/bin/python3', here('with_webassets.py')];

const row = (work, ours, peer, result, target, met) =>
  console.log(
    `| ${work} | ${ours} | ${peer} | ${result} | ${target} | ${met === undefined ? '' : met ? 'met' : '**missed**'} |`,
  );

function ratioRow(work, times, name, [peer, label], most, target = `at most ${most} ×`) {
  const ratio = times.ratio(name, peer);
  row(
    work,
    times.ms(name),
    `${label}: ${times.ms(peer)}`,
    `${ratio.toFixed(2)} ×`,
    target,
    target === 'none' ? undefined : ratio <= most,
  );
}

const edit = (folder) => appendFileSync(join(folder, EDITED), `\nwindow.edit = ${Math.random()};`);
const cold = (command, cwd) => ({ command, cwd, before: () => reset(cwd) });

function gzipSize(folder) {
  const files = readdirSync(join(folder, 'static/gen')).filter((name) => /\.(js|css)$/.test(name));
  return files.reduce(
    (sum, name) => sum + gzipSync(readFileSync(join(folder, 'static/gen', name)), { level: 9 }).length,
    0,
  );
}

const GROUPS = {
  idle({ ours, theirs }) {
    execute(BUILD, ours);
    pause(200);
    const times = interleave(60, {
      node: { command: [process.execPath, '-e', '0'] },
      build: { command: BUILD, cwd: ours },
      urls: { command: [...ASSETS, 'urls', 'locales'], cwd: ours },
      webassets: { command: WEBASSETS, cwd: theirs },
    });
    for (const name of ['build', 'urls'])
      ratioRow(`\`${name}\`, nothing changed`, times, name, ['node', '`node -e 0`'], 1.8);
    ratioRow('`build`, nothing changed', times, 'build', ['webassets', 'webassets'], 1, 'none');
  },

  edit({ ours, theirs }) {
    const times = interleave(20, {
      ours: { command: BUILD, cwd: ours, before: () => edit(ours) },
      // webassets compares whole seconds, and would miss an edit within the second of its last build.
      webassets: { command: WEBASSETS, cwd: theirs, before: () => [pause(1100), edit(theirs)] },
    });
    ratioRow('`build` after editing one small file', times, 'ours', ['webassets', 'webassets'], 0.85);
  },

  async watch({ ours }) {
    const child = spawn(ASSETS[0], [ASSETS[1], 'watch'], {
      cwd: ours,
      env: environment,
      stdio: ['ignore', 'pipe', 'inherit'],
    });
    await new Promise((ready) => child.stdout.on('data', (text) => text.includes('Watching') && ready(text)));
    let published;
    const watcher = watch(join(ours, 'static'), (_, name) => name === 'assets-manifest.json' && published());
    const times = [];
    for (let save = 0; save < 40; save++) {
      await setTimeout(200);
      const start = performance.now();
      await new Promise((resolve) => {
        published = resolve;
        edit(ours);
      });
      times.push(performance.now() - start);
    }
    watcher.close();
    child.kill();
    await once(child, 'exit');
    row(
      '`watch`, save to published manifest',
      `${Math.round(median(times))} ms`,
      '',
      '',
      'under 50 ms',
      median(times) < 50,
    );
  },

  cold() {
    const [ours, oxc, theirs, bare] = [
      layOut('cold'),
      layOut('oxc', { engine: 'oxc' }),
      layOut('cold-webassets'),
      layOut('bare'),
    ];
    execute(BUILD, ours);
    cpSync(join(ours, '.assets-cache'), join(WORK, 'saved-cache'), { recursive: true });
    const checkout = join(WORK, 'checkout');
    const restore = () => {
      layOut('checkout');
      cpSync(join(WORK, 'saved-cache'), join(checkout, '.assets-cache'), { recursive: true });
    };
    const times = interleave(15, {
      ours: cold(BUILD, ours),
      bare: cold([process.execPath, here('bare.js')], bare),
      oxc: cold(BUILD, oxc),
      webassets: cold(WEBASSETS, theirs),
      restored: { command: BUILD, cwd: checkout, before: restore },
    });
    rmSync(join(WORK, 'saved-cache'), { recursive: true });
    ratioRow('cold `build`, fonts and pictures included', times, 'ours', ['bare', 'bare script'], 1.3);
    ratioRow('cold `build`', times, 'ours', ['webassets', 'webassets'], 1, 'none');
    ratioRow("cold `build`, `engine: 'oxc'`", times, 'oxc', ['webassets', 'webassets'], 1, 'aim for 1 ×');
    ratioRow('fresh checkout, restored cache', times, 'restored', ['ours', 'cold'], 0.4);
    for (const [work, folder] of [
      ['gzip size of the five bundles', ours],
      ["gzip size, `engine: 'oxc'`", oxc],
    ]) {
      const [size, peer] = [gzipSize(folder), gzipSize(theirs)];
      row(
        work,
        `${Math.round(size / 1000)} kB`,
        `webassets: ${Math.round(peer / 1000)} kB`,
        `${(size / peer).toFixed(2)} ×`,
        'at most 0.92 ×',
        size / peer <= 0.92,
      );
    }
  },

  large({ ours }) {
    const large = layOut('large', { copies: 10 });
    const limited = [
      'sh',
      '-c',
      'ulimit -n 256 && exec "$@"',
      'sh',
      ASSETS[0],
      '-r',
      here('peak-memory.cjs'),
      ASSETS[1],
      'build',
    ];
    ratioRow(
      'ten times the site, cold, `ulimit -n 256`',
      interleave(3, { large: cold(limited, large), one: cold(BUILD, ours) }),
      'large',
      ['one', 'the site'],
      11,
    );
    reset(large);
    const peak = Number(/peak (\d+)/.exec(execute(limited, large))[1]) * 1024e-6;
    row("ten times the site, peak memory with esbuild's", `${Math.round(peak)} MB`, '', '', 'under 600 MB', peak < 600);
  },
};

installLibraries();
const sites = { ours: layOut('ours'), theirs: layOut('webassets') };
console.log(
  `${cpus().length} cores of ${cpus()[0].model}, ${Math.round(totalmem() / 2 ** 30)} GiB, ${process.platform}, Node ${process.version}\n`,
);
console.log('| work | assetwright | beside | ratio | target | |\n| --- | --- | --- | --- | --- | --- |');
for (const name of process.argv.length > 2 ? process.argv.slice(2) : Object.keys(GROUPS)) await GROUPS[name](sites);
