import type { Inspection } from '../../environment/inspect/inspect.js';
import { escapeHtml } from '../../page/tags.js';
import { hueOf } from './treemap.js';

const BOX = { width: 170, height: 30 };
const STEP = { x: 240, y: 42 };
const LONGEST_LABEL = 23;

interface Place {
  column: number;
  x: number;
  y: number;
}

/** Each node stands one column to the right of all that it requires. */
export function graphOf({ bundles, others }: Inspection): string {
  const nodes = new Map([...bundles, ...others].map(({ name, requires }, index) => [name, { requires, index }]));
  const places = new Map<string, Place>();
  const heights: number[] = [];
  const place = (name: string): Place => {
    const known = places.get(name);
    if (known) return known;
    const column = Math.max(-1, ...(nodes.get(name)?.requires ?? []).map((each) => place(each).column)) + 1;
    const row = heights[column] ?? 0;
    heights[column] = row + 1;
    const found = { column, x: 1 + column * STEP.x, y: 1 + row * STEP.y };
    places.set(name, found);
    return found;
  };
  const boxes = Array.from(nodes, ([name, { index }]) => {
    const { x, y } = place(name);
    const label = name.length > LONGEST_LABEL ? `${name.slice(0, LONGEST_LABEL - 1)}…` : name;
    const shape = `<title>${escapeHtml(name)}</title><rect width="${BOX.width}" height="${BOX.height}" rx="6"/><text x="10" y="20">${escapeHtml(label)}</text>`;
    const box = `<g class="node${index < bundles.length ? '' : ' other'}" style="--hue:${hueOf(index)}" transform="translate(${x} ${y})">${shape}</g>`;
    return index < bundles.length ? `<a href="#bundle-${index}">${box}</a>` : box;
  });
  const edges = [...nodes].flatMap(([name, { requires }]) =>
    requires.map((required) => edgeOf(place(name), place(required), `${name} requires ${required}`)),
  );
  const arrow =
    '<marker id="arrow" viewBox="0 0 8 8" refX="7" refY="4" markerWidth="6" markerHeight="6" orient="auto"><path d="M0 0L8 4L0 8z"/></marker>';
  const size = `width="${Math.max(0, (heights.length - 1) * STEP.x + BOX.width + 2)}" height="${Math.max(0, ...heights) * STEP.y}"`;
  return `<svg id="graph" ${size} role="img" aria-label="Dependency graph">${arrow}${[...edges, ...boxes].join('\n')}</svg>`;
}

/** A curve from the left side of one box to the right side of another. */
function edgeOf(from: Place, to: Place, title: string): string {
  const start = { x: from.x, y: from.y + BOX.height / 2 };
  const end = { x: to.x + BOX.width + 2, y: to.y + BOX.height / 2 };
  const curve = `M${start.x} ${start.y}C${start.x - 35} ${start.y} ${end.x + 35} ${end.y} ${end.x} ${end.y}`;
  return `<path class="edge" d="${curve}" marker-end="url(#arrow)"><title>${escapeHtml(title)}</title></path>`;
}
