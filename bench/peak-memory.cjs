// Preloaded into a build. Prints the peak memory of the process and of esbuild's, added up, in kB. Linux only.
const { readFileSync, writeSync } = require('node:fs');

process.on('exit', () => {
  const children = readFileSync(`/proc/self/task/${process.pid}/children`, 'utf8').split(' ').filter(Boolean);
  const peaks = ['self', ...children].map((pid) =>
    Number(/VmHWM:\s*(\d+)/.exec(readFileSync(`/proc/${pid}/status`, 'utf8'))[1]),
  );
  writeSync(1, `peak ${peaks.reduce((sum, peak) => sum + peak)}\n`);
});
