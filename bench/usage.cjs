// Preloaded into a build. Prints its CPU time in ms, and the peak memory of it and of esbuild's process in kB. Linux only.
const { readFileSync, writeSync } = require('node:fs');

process.on('exit', () => {
  const children = readFileSync(`/proc/self/task/${process.pid}/children`, 'utf8').split(' ').filter(Boolean);
  const peaks = ['self', ...children].map((pid) =>
    Number(/VmHWM:\s*(\d+)/.exec(readFileSync(`/proc/${pid}/status`, 'utf8'))[1]),
  );
  const { user, system } = process.cpuUsage();
  writeSync(1, `usage ${(user + system) / 1000} ${peaks.reduce((sum, peak) => sum + peak)}\n`);
});
