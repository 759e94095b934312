// Runs for each test file. A worker keeps its modules, its browser and its commands' process, and nothing else.

import fs from 'node:fs';
import { afterAll } from 'vitest';
import { closeTabs } from './browser.ts';
import { resetSharedProcess } from './commands.ts';
import { stopServers } from './server.ts';
import { SCRATCH } from './site.ts';

fs.mkdirSync(SCRATCH, { recursive: true });

afterAll(async () => {
  await closeTabs();
  await stopServers();
  await resetSharedProcess();
  fs.rmSync(SCRATCH, { recursive: true, force: true, maxRetries: 5 });
});
