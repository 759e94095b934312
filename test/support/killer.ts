/** For `--require`. It kills the process at write number KILL_AT, and cuts that write off halfway, as a kill can. */
export const KILLER = `const fs = require('node:fs'); let left = Number(process.env.KILL_AT);
  for (const name of ['writeFileSync', 'appendFileSync', 'renameSync', 'rmSync']) {
    const real = fs[name];
    fs[name] = (path, data, ...rest) => {
      if (left-- !== 0) return real(path, data, ...rest);
      if (name.endsWith('FileSync')) real(path, data.slice(0, data.length / 2));
      process.kill(process.pid, 'SIGKILL');
    };
  }`;
