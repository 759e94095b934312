import { dirname } from 'node:path';

declare const __VERSION__: string;
declare const __SOURCE_HASH__: string;

export const VERSION: string = __VERSION__;

/** A hash of this tool's own source. Two installs from git can share a version number and still differ. */
export const SOURCE_HASH: string = __SOURCE_HASH__;

/** The folder of the compiled code; all of its chunks lie side by side. */
export const TOOL_FOLDER: string = dirname(import.meta.filename);
