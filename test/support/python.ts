import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { BIN, REPOSITORY } from './site.ts';
import { PYTHON } from './tools.ts';

export const PYTHON_ENV = { PYTHONPATH: join(REPOSITORY, 'clients/python'), PYTHONDONTWRITEBYTECODE: '1' };

/** `say(value)` adds to the result, and `edit(name, text)` changes a source and builds, as `watch` would. */
const HELPERS = `import json, os, subprocess
def say(value): print("said", json.dumps(value))
def edit(name, text):
    with open(os.path.join("static", name), "w") as file: file.write(text)
    subprocess.run([${JSON.stringify(process.execPath)}, ${JSON.stringify(BIN)}, "build"], check=True, capture_output=True)
def failure(task):
    try: task()
    except Exception as error: return str(error)
`;

export function python(site, program) {
  const out = execFileSync(PYTHON, ['-c', HELPERS + program], {
    cwd: site.root,
    env: { ...process.env, ...PYTHON_ENV, ...site.env },
    encoding: 'utf8',
  });
  return Array.from(out.matchAll(/^said (.*)/gm), ([, json]) => JSON.parse(json));
}
