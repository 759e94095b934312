import { expect, onTestFinished } from 'vitest';

/** Runs `assets watch` until the test ends. */
export async function watching(site, ...flags) {
  const running = site.start('watch', ...flags);
  onTestFinished(() => running.child.kill('SIGKILL') && running.ended);
  await expect.poll(() => running.out).toContain('Watching');
  return running;
}
