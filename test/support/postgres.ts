import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import pg from 'pg';
import { POSTGRES_PROGRAMS } from './tools.ts';

/** A real server of its own, on a socket in a scratch folder and on no port. */
export async function startPostgres() {
  const folder = fs.mkdtempSync(join(tmpdir(), 'assetwright-pg-'));
  // It refuses to run as root.
  const idOf = (flag) => Number(execFileSync('id', [flag, 'postgres']));
  const user = process.getuid() === 0 ? { uid: idOf('-u'), gid: idOf('-g') } : {};
  if (user.uid) fs.chownSync(folder, user.uid, user.gid);
  const options = { ...user, cwd: folder, stdio: 'ignore' };
  execFileSync(
    join(POSTGRES_PROGRAMS, 'initdb'),
    ['-D', 'data', '-U', 'postgres', '-A', 'trust', '-E', 'UTF8', '--locale=C', '--no-sync'],
    options,
  );
  const server = spawn(join(POSTGRES_PROGRAMS, 'postgres'), ['-D', 'data', '-k', folder, '-h', '', '-F'], options);
  for (let attempt = 0; ; attempt++) {
    const client = new pg.Client({ host: folder, port: 5432, user: 'postgres' });
    try {
      await client.connect();
      const stop = async () => {
        await client.end();
        server.kill('SIGQUIT');
        await once(server, 'exit');
        fs.rmSync(folder, { recursive: true });
      };
      return { client, stop };
    } catch (error) {
      if (attempt === 200) throw error;
      await setTimeout(100);
    }
  }
}
