// The published types are for an older release, which has no `preferred`.
declare module 'negotiator' {
  export default class Negotiator {
    constructor(request: import('node:http').IncomingMessage);
    encodings(available: readonly string[], options: { preferred: readonly string[] }): string[];
  }
}
