const UNITS: Readonly<Record<string, number>> = { b: 1, kb: 1e3, mb: 1e6, gb: 1e9, kib: 2 ** 10, mib: 2 ** 20 };

export const SIZE_PATTERN = /^(\d+(?:\.\d+)?) ?([kKmMgG]?[bB]|[KM]iB)?$/;

/** Takes a number of bytes or a text that matches SIZE_PATTERN. */
export function parseSize(size: number | string): number {
  if (typeof size === 'number') return size;
  const [, amount, unit = 'b'] = SIZE_PATTERN.exec(size) ?? [];
  return Math.round(Number(amount) * (UNITS[unit.toLowerCase()] ?? 1));
}

export function formatSize(bytes: number): string {
  if (bytes < 1e3) return `${bytes} B`;
  return bytes < 1e6 ? `${(bytes / 1e3).toFixed(1)} kB` : `${(bytes / 1e6).toFixed(2)} MB`;
}
