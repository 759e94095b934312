import { spawnSync } from 'node:child_process';

// Extra certificates add the same tens of milliseconds to every start of Node, which would flatter each ratio.
const { NODE_EXTRA_CA_CERTS: _, ...environment } = process.env;

export { environment };

export const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];

export const pause = (ms) => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, ms);

export function execute(command, cwd) {
  const [program, ...args] = command;
  const { status, stdout, stderr } = spawnSync(program, args, { cwd, env: environment, encoding: 'utf8' });
  if (status !== 0) throw new Error(`${program} ${args.join(' ')} failed:\n${stderr}`);
  return stdout;
}

/** Times whole processes in turns, so that a slow moment of the machine falls on all of them. The first round is not counted. */
export function interleave(rounds, contenders) {
  const times = Object.fromEntries(Object.keys(contenders).map((name) => [name, []]));
  for (let round = 0; round <= rounds; round++) {
    for (const [name, { command, cwd, before }] of Object.entries(contenders)) {
      before?.();
      const start = performance.now();
      execute(command, cwd);
      if (round > 0) times[name].push(performance.now() - start);
    }
  }
  return {
    ms: (name) => `${Math.round(median(times[name]))} ms`,
    ratio: (name, other) => median(times[name].map((time, round) => time / times[other][round])),
  };
}
