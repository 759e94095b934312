// The least that a build of a site must do to know that a file has not changed.
import { readdirSync, statSync } from 'node:fs';
import { resolve } from 'node:path';

function walk(folder) {
  for (const entry of readdirSync(folder, { withFileTypes: true })) {
    if (entry.isDirectory()) walk(`${folder}/${entry.name}`);
    else statSync(`${folder}/${entry.name}`);
  }
}

for (const folder of process.argv.slice(2)) walk(resolve(folder));
