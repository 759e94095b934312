import { expect, onTestFinished } from 'vitest';

/** Runs `assets watch` until the test ends. */
export const watching = (site, ...flags) => started(site, 'watch', ...flags);
export const developing = (site, ...flags) => started(site, 'dev', ...flags);

async function started(site, ...args) {
  const running = site.start(...args);
  onTestFinished(() => running.child.kill('SIGKILL') && running.ended);
  await expect.poll(() => running.out).toContain('Watching');
  return running;
}
