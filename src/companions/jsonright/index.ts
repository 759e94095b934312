export { type Encoder, type Json, jsonright, register } from './encode.js';
export { entityToObject, excluding, keysFrom, onlyRelevant } from './entities.js';
export { type Column, pivot, unpivot } from './pivot.js';
