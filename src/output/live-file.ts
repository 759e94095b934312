// The file by which a running `assets dev` or `watch --reload` tells servers where its script is.

import { dirname, join } from 'node:path';
import { isRecord } from '../config/checking/shapes.js';
import type { Settings } from '../config/definitions.js';
import { isRunning, thisProcess } from '../support/processes.js';
import { readJson } from './manifest-file.js';

export interface LiveFile {
  script: string;
  /** `hot` is `dev --hot`. */
  command: 'watch' | 'dev' | 'hot';
  /** Absent if it was written on another machine, or by an earlier release. */
  isRunning?: boolean;
}

export function liveFileOf({ manifest, outputDirectory }: Settings): string {
  return join(manifest ? dirname(manifest) : outputDirectory, 'assets-live.json');
}

export function readLiveFile(path: string): LiveFile | undefined {
  const { value } = readJson(path);
  if (!isRecord(value) || typeof value.script !== 'string' || !/^https?:/.test(value.script)) return undefined;
  const command = value.command === 'dev' || value.command === 'hot' ? value.command : 'watch';
  return { script: value.script, command, isRunning: isRunning(String(value.process)) };
}

export function formatLiveFile(script: string, command: LiveFile['command']): string {
  return `${JSON.stringify({ script, command, process: thisProcess() })}\n`;
}

/** The script of a running `dev --hot`. A server that builds by itself must then leave that to it, or it would undo it. */
export function hotScriptOf(settings: Settings): string | undefined {
  const live = settings.manifest ? readLiveFile(liveFileOf(settings)) : undefined;
  return live?.command === 'hot' && live.isRunning !== false ? live.script : undefined;
}
