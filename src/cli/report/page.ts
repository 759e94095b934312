import { posix } from 'node:path';
import type { InspectedBundle, Inspection } from '../../environment/inspect/inspect.js';
import type { InspectedSource } from '../../environment/inspect/sources.js';
import { escapeHtml } from '../../page/tags.js';
import { formatSize } from '../../support/sizes.js';
import { graphOf } from './graph.js';
import { byPackage, describeDuplicate } from './rows.js';
import { hueOf, treemapOf } from './treemap.js';

const STYLE = `
body { max-width: 1160px; margin: 28px auto; padding: 0 20px; font: 14px/1.5 system-ui, sans-serif; color: #1d2433; background: #fff }
h1 { margin: 0; font-size: 22px } h2 { margin: 24px 0 8px; font-size: 16px }
p, small { color: #586174 } p { margin: 2px 0 14px }
.columns { display: flex; flex-wrap: wrap; gap: 0 48px } .columns > * { max-width: 100%; overflow-x: auto } .columns > :last-child { flex: 1 0 min(520px, 100%) }
svg text { font-size: 12px; fill: #1d2433; pointer-events: none }
.bundle rect { fill: hsl(var(--hue) 45% 34%) } .bundle text { fill: #fff; font-weight: 600 }
.tile rect, .cell rect, .node rect { fill: hsl(var(--hue) 60% 85%); stroke: #fff } .tile:hover rect, a:hover rect { fill: hsl(var(--hue) 65% 74%) }
.tile.twice rect, .cell.repeated rect { fill: #ffd9d4; stroke: #c4281c; stroke-width: 2; stroke-dasharray: 5 3 }
.node rect { stroke: hsl(var(--hue) 45% 34%) } .other rect { fill: #fff; stroke: #8891a3; stroke-dasharray: 4 3 }
.edge { fill: none; stroke: #8891a3; stroke-width: 1.5 } marker path { fill: #8891a3 }
details { border-bottom: 1px solid #e3e6ed } summary { padding: 7px 0; cursor: pointer } summary::marker { color: hsl(var(--hue) 45% 34%) }
details:target summary { background: hsl(var(--hue) 60% 93%) }
.stale { color: #925c00 } .failed { color: #c4281c }
table { width: 100%; margin-bottom: 12px; border-collapse: collapse } th, td { padding: 2px 8px; text-align: left }
td:first-child { overflow-wrap: anywhere } tr > :nth-child(n + 3) { text-align: right; white-space: nowrap }
li, summary { overflow-wrap: anywhere } #narrow-treemap { display: none }
@media (max-width: 700px) { #treemap { display: none } #narrow-treemap { display: block } body { margin: 16px auto; padding: 0 12px } th, td { padding: 2px 4px } tr > :nth-child(2) { display: none } }`;

/** One page that needs nothing else: no script, no font, no request. */
export async function reportPage(inspection: Inspection): Promise<string> {
  const { bundles, duplicates } = inspection;
  const sum = (count: (bundle: InspectedBundle) => number): number =>
    bundles.reduce((total, bundle) => total + count(bundle), 0);
  const repeated = duplicates.map((each) => `<li>${escapeHtml(describeDuplicate(each))}</li>`);
  return `<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<link rel="icon" href="data:,">
<title>What is in the build</title>
<style>${STYLE}</style>
<h1>What is in the build</h1>
<p>${bundles.length} bundles, ${sum(({ sources }) => sources.length)} sources, ${formatSize(sum(({ size }) => size))} before compression and ${formatSize(sum(({ gzipSize }) => gzipSize))} gzipped. Point at a tile for its path.</p>
${await treemapOf(inspection, 'wide')}
${await treemapOf(inspection, 'narrow')}
${repeated.length > 0 ? `<h2>Loaded twice</h2><ul id="duplicates">${repeated.join('')}</ul>` : ''}
<div class="columns">
<section><h2>Requirements</h2>${graphOf(inspection)}</section>
<section><h2>Bundles</h2>${bundles.map(detailsOf).join('\n')}</section>
</div>
</html>
`;
}

function detailsOf({ name, status, reason, size, gzipSize, sources }: InspectedBundle, index: number): string {
  const rows = byPackage(sources).map(rowOf);
  const state = `<small class="${status}">${escapeHtml(reason ? `${status}: ${reason}` : status)}</small>`;
  const summary = `<summary><b>${escapeHtml(name)}</b> · ${formatSize(size)} (${formatSize(gzipSize)} gzipped) · ${sources.length} ${sources.length === 1 ? 'source' : 'sources'} · ${state}</summary>`;
  return `<details id="bundle-${index}" style="--hue:${hueOf(index)}">${summary}<table><tr><th>Source<th>Filters<th>Size<th>In the output${rows.join('')}</table></details>`;
}

function rowOf({ name, file, within, filters, size, outputSize }: InspectedSource): string {
  const label = file && within.at(-1) === file ? `${name} (in ${posix.basename(file)})` : name;
  const sizes = [size, outputSize].map((each) => (each === null ? '' : formatSize(each)));
  const cells = [label, filters.join(', '), ...sizes].map((cell) => `<td>${escapeHtml(cell)}`);
  return `<tr>${cells.join('')}`;
}
