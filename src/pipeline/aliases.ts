/** Names that stand for a folder, a file or a package. A path is absolute. */
export type Aliases = readonly (readonly [name: string, target: string])[];

/** What a specifier stands for, if it is an alias or a path below one. The first alias that fits wins. */
export function expandAlias(specifier: string, aliases: Aliases): string | undefined {
  for (const [name, target] of aliases) {
    const prefix = name.endsWith('/') ? name : `${name}/`;
    if (specifier === name) return target;
    if (specifier.startsWith(prefix)) return `${target.replace(/\/$/, '')}/${specifier.slice(prefix.length)}`;
  }
  return undefined;
}
