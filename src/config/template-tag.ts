/** The arguments of one `{% assets %}` tag. */
export interface TagArguments {
  contents: string[];
  output?: string;
  filters?: string | string[];
  debug?: boolean | 'merge';
  depends?: string | string[];
}

export const TAG_KEYWORDS: readonly string[] = ['output', 'filters', 'debug', 'depends'];

/** The name of a tag's bundle in the manifest. The build and the renderer each derive it, so it must never change. */
export function tagBundleName({ contents, output, filters, debug }: TagArguments): string {
  if (output) return `tag:${output}`;
  const chain = [filters ?? []].flat().join().replace(/\s/g, '');
  return `tag:${[contents.join('+'), chain, String(debug ?? '')].filter(Boolean).join('|')}`;
}

/** Whether a tag only names bundles that are defined elsewhere. */
export function onlyNames({ contents, ...keywords }: TagArguments, isKnown: (name: string) => boolean): boolean {
  return contents.every(isKnown) && Object.values(keywords).every((value) => value === undefined);
}
