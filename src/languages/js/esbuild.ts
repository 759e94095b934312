import type { Message } from 'esbuild';
import { AssetError, type Problem } from '../../support/errors.js';
import { loadLibrary } from '../../support/packages.js';

/** esbuild's process collects garbage far more often than a build needs, and with no ceiling. These hold unless the user set them. */
const ESBUILD_MEMORY = { GOGC: '400', GOMEMLIMIT: '192MiB' };

let esbuild: typeof import('esbuild') | undefined;

export function loadEsbuild(): typeof import('esbuild') {
  if (esbuild) return esbuild;
  esbuild = loadLibrary<typeof import('esbuild')>('esbuild');
  const added = Object.entries(ESBUILD_MEMORY).filter(([name]) => process.env[name] === undefined);
  Object.assign(process.env, Object.fromEntries(added));
  // Any call starts the process, which takes the environment as it is at that moment.
  esbuild.formatMessages([], { kind: 'error' }).catch(() => {});
  for (const [name] of added) delete process.env[name];
  return esbuild;
}

export function problemOfMessage({ text, location, detail }: Message, file?: string, cure?: string): Problem[] {
  if (detail instanceof AssetError) return [...detail.problems];
  if (!location) return [{ message: text, cure, location: file ? { file } : undefined }];
  // esbuild counts columns in bytes.
  const column = Buffer.from(location.lineText).toString('utf8', 0, location.column).length + 1;
  return [
    {
      message: text,
      cure,
      location: { file: file ?? location.file, line: location.line, column, lineText: location.lineText },
    },
  ];
}

/** Turns esbuild's failure into problems. Anything else is thrown on. */
export function problemsOfEsbuild(error: unknown, file?: string, cure?: string): Problem[] {
  const { errors } = error as { errors?: Message[] };
  if (!errors) throw error;
  const [, syntax] = /^Transforming (.*) to the configured target/.exec(errors[0]?.text ?? '') ?? [];
  if (errors[0] && syntax) {
    const text = `${syntax} cannot be lowered for the oldest browser of "targets"`;
    return problemOfMessage(
      { ...errors[0], text },
      file,
      'Drop that browser ("not dead" drops Internet Explorer), or run Babel on this file with the command filter.',
    );
  }
  return errors.slice(0, 10).flatMap((message) => problemOfMessage(message, file, cure));
}
