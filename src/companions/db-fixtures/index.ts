export type { Connection } from './connection.js';
export type { Fixtures } from './format.js';
export { loadFixtures } from './load.js';
export { type AddOptions, FixtureWriter } from './writer.js';
