import { posix } from 'node:path';
import type { Inspection } from '../../environment/inspect/inspect.js';
import { escapeHtml } from '../../page/tags.js';
import { formatSize } from '../../support/sizes.js';
import { byPackage } from './rows.js';

/** The page holds both, and shows the one that fits the screen. */
const SHAPES = {
  wide: { id: 'treemap', tile: 'tile', twice: 'twice', width: 1160, height: 480 },
  narrow: { id: 'narrow-treemap', tile: 'cell', twice: 'repeated', width: 360, height: 560 },
};
const LETTER_WIDTH = 7.4;
const LINE_HEIGHT = 15;

interface Area {
  name: string;
  hue: number;
  size?: number;
  children?: Area[];
}

/** Steps of the golden angle keep neighbours apart, however many bundles there are. */
export const hueOf = (index: number): number => Math.round(215 + index * 137.5) % 360;

/** One tile for each source, its area that source's share of the output. */
export async function treemapOf({ bundles, duplicates }: Inspection, kind: keyof typeof SHAPES): Promise<string> {
  const shape = SHAPES[kind];
  const { hierarchy, treemap } = await import('d3-hierarchy');
  const children = bundles.map(({ name, sources }, index) => ({
    name,
    hue: hueOf(index),
    children: byPackage(sources).map((source) => ({
      name: source.name,
      hue: hueOf(index),
      size: source.outputSize ?? 0,
    })),
  }));
  const tree = hierarchy<Area>({ name: '', hue: 0, children })
    .sum(({ size = 0 }) => size)
    .sort((a, b) => (b.value ?? 0) - (a.value ?? 0));
  const layout = treemap<Area>()
    .size([shape.width, shape.height])
    .paddingInner(({ depth }) => (depth === 0 ? 5 : 0))
    .paddingTop(({ depth, y0, y1 }) => (depth === 1 && y1 - y0 > 30 ? 20 : 0));
  const tiles = layout(tree)
    .descendants()
    .filter(({ depth, value }) => depth > 0 && value);
  const shapes = tiles.map(({ data: { name, hue }, depth, parent, value = 0, x0, x1, y0, y1 }) => {
    const [width, height] = [x1 - x0, y1 - y0];
    const twice = duplicates.some(
      ({ source, bundles: carriers }) => source === name && carriers.includes(parent?.data.name ?? ''),
    );
    const lines = depth === 1 ? [`${name} · ${formatSize(value)}`] : [posix.basename(name), formatSize(value)];
    const classes = [depth === 1 ? 'bundle' : shape.tile];
    if (twice) classes.push(shape.twice);
    const place = `transform="translate(${x0.toFixed(1)} ${y0.toFixed(1)})"`;
    const title = `<title>${escapeHtml(name)}: ${formatSize(value)}</title>`;
    const box = `<rect width="${width.toFixed(1)}" height="${height.toFixed(1)}"/>`;
    return `<g class="${classes.join(' ')}" style="--hue:${hue}" ${place}>${title}${box}${labelsOf(lines, width, height)}</g>`;
  });
  return `<svg id="${shape.id}" viewBox="0 0 ${shape.width} ${shape.height}" role="img" aria-label="Treemap of the sources">${shapes.join('\n')}</svg>`;
}

/** As much of the lines as fits in a tile. */
function labelsOf(lines: readonly string[], width: number, height: number): string {
  const room = Math.floor((width - 10) / LETTER_WIDTH);
  if (room < 5) return '';
  const fitting = lines.filter((_, row) => height > 22 + row * LINE_HEIGHT);
  const labels = fitting.map((line, row) => {
    const text = line.length > room ? `${line.slice(0, room - 1)}…` : line;
    return `<text x="6" y="${14 + row * LINE_HEIGHT}">${escapeHtml(text)}</text>`;
  });
  return labels.join('');
}
