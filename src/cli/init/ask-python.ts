// Asks a Django project or a Flask app where it keeps its files.

import { Recorder } from '../../cache/recorder.js';
import { Snapshot } from '../../cache/snapshot.js';
import { findInterpreter } from '../../config/python/interpreter.js';
import { PythonProcess } from '../../config/python/process.js';
import { problemsOf } from '../../support/errors.js';
import { settled } from '../../support/settled.js';

export interface DjangoSettings {
  staticRoot: string | null;
  hasCompressor: boolean;
  hasDjangoAssets: boolean;
  hasJinja: boolean;
  hasSekizai: boolean;
  hasWhiteNoise: boolean;
  hasImmutableTest: boolean;
  /** The static storage, if it puts hashes in names. */
  hashingStorage: string | null;
  compressorStorage: string | null;
}

/** Its paths are absolute. */
export interface Answer {
  /** The static folders that the settings name, and that have no prefix. */
  directories: string[];
  /** All that are searched, in order. */
  staticFolders: [folder: string, prefix: string][];
  templateFolders: string[];
  url: string | null;
  django?: DjangoSettings;
}

const TIME_LIMIT_S = 60;

/** `application` is `django`, or a Flask app as `module:name`. */
export async function askPython(application: string, root: string): Promise<{ answer?: Answer; failure?: string }> {
  let python: PythonProcess | undefined;
  try {
    const started = new PythonProcess(findInterpreter(undefined, new Recorder(new Snapshot(root))), root);
    python = started;
    const { value, error } = await settled(() => started.ask<Answer>({ survey: application }), TIME_LIMIT_S);
    return { answer: value, failure: error?.split('\n').at(-1) };
  } catch (error) {
    return { failure: problemsOf(error)[0]?.message };
  } finally {
    python?.stop();
  }
}
