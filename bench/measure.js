import { spawnSync } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { reset } from './site.js';

export const here = (name) => join(import.meta.dirname, name);
export const ASSETS = [process.execPath, here('../bin/assets.js')];
export const BUILD = [...ASSETS, 'build'];

// Extra certificates add the same tens of milliseconds to every start of Node, which would flatter each ratio.
const { NODE_EXTRA_CA_CERTS: _, ...environment } = process.env;

export { environment };

export const times = (count, make) => Array.from({ length: count }, (_, n) => make(n));

export const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];

export const pause = (ms) => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, ms);

export function execute(command, cwd) {
  const [program, ...args] = command;
  const { status, stdout, stderr } = spawnSync(program, args, {
    cwd,
    env: environment,
    encoding: 'utf8',
    maxBuffer: 1e8,
  });
  if (status !== 0) throw new Error(`${program} ${args.join(' ')} failed:\n${stderr}`);
  return stdout;
}

function elapsedTimeOf(command, cwd) {
  const start = performance.now();
  execute(command, cwd);
  return performance.now() - start;
}

/** Times whole processes in turns, so that a slow moment of the machine falls on all of them. The first round is not counted. */
export function interleave(rounds, contenders, measure = elapsedTimeOf) {
  const taken = Object.fromEntries(Object.keys(contenders).map((name) => [name, []]));
  for (let round = 0; round <= rounds; round++) {
    for (const [name, { command, cwd, before }] of Object.entries(contenders)) {
      before?.();
      const ms = measure(command, cwd);
      if (round > 0) taken[name].push(ms);
    }
  }
  return {
    ms: (name) => `${Math.round(median(taken[name]))} ms`,
    ratio: (name, other) => median(taken[name].map((time, round) => time / taken[other][round])),
  };
}

export const cold = (command, cwd) => ({ command, cwd, before: () => reset(cwd) });

export const row = (work, ours, peer = '', ratio = undefined) =>
  console.log(`| ${work} | ${ours} | ${peer} | ${ratio === undefined ? '' : `${ratio.toFixed(2)} ×`} |`);

export const ratioRow = (work, measured, name, peer, label) =>
  row(work, measured.ms(name), `${label}: ${measured.ms(peer)}`, measured.ratio(name, peer));

export function sizeRow(work, ours, theirs, label) {
  const [size, peer] = [ours, theirs].map((folder) =>
    readdirSync(folder, { recursive: true, encoding: 'utf8' })
      .filter((name) => /\.(js|css)$/.test(name))
      .reduce((sum, name) => sum + gzipSync(readFileSync(join(folder, name)), { level: 9 }).length, 0),
  );
  row(work, `${Math.round(size / 1000)} kB`, `${label}: ${Math.round(peer / 1000)} kB`, size / peer);
}

export const MEASURED_BUILD = [ASSETS[0], '-r', here('usage.cjs'), ASSETS[1], 'build', '--quiet'];

export function usageOf(command, cwd) {
  const [, cpuMs, peakKb] = /usage (\S+) (\d+)/.exec(execute(command, cwd));
  return { cpuMs: Number(cpuMs), megabytes: Math.round(Number(peakKb) * 1024e-6) };
}
