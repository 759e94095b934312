import { loadLibrary } from '../support/packages.js';

/** The known name that a misspelt one most likely meant. */
export function nearest(name: string, known: Iterable<string>): string | undefined {
  // Only a mistake gets here, so a correct config never loads the library.
  const { distance } = loadLibrary<typeof import('fastest-levenshtein')>('fastest-levenshtein');
  const plain = (text: string): string => text.normalize('NFKC').toLowerCase().replace(/[-_]/g, '');
  let best: string | undefined;
  let least = Math.max(2, Math.floor(name.length / 3)) + 1;
  for (const candidate of known) {
    const apart = distance(plain(name), plain(candidate));
    if (apart < least) [best, least] = [candidate, apart];
  }
  return best;
}

/** The cure for an unknown name: the nearest right one, or else the choices. */
export function suggest(name: string, known: Iterable<string>): string | undefined {
  const choices = [...known];
  const match = nearest(name, choices);
  if (match !== undefined) return `Did you mean "${match}"?`;
  if (choices.length === 0) return undefined;
  return `Choose from: ${choices.slice(0, 30).join(', ')}${choices.length > 30 ? ', …' : '.'}`;
}
