import type { TransformOptions } from 'esbuild';
import type { CSSModuleExports, TransformOptions as LightningOptions, Targets, Warning } from 'lightningcss';
import type { Browsers } from '../config/definitions.js';
import type { Fragment } from '../hunks/hunk.js';
import { MappingsWriter, readMappings } from '../hunks/mappings.js';
import { engineOf } from '../languages/js/engines.js';
import type { StepContext } from '../pipeline/step-context.js';
import { loadLibrary } from '../support/packages.js';

export const loadLightning = (): typeof import('lightningcss') => loadLibrary('lightningcss');

export function esbuildTargets(browsers: Browsers): Pick<TransformOptions, 'target' | 'supported'> {
  const oldest = new Map<string, string>();
  for (const browser of Object.entries(browsers)) {
    const [name, version = ''] = engineOf(...browser) ?? [];
    if (name && Number.parseFloat(version) < Number.parseFloat(oldest.get(name) ?? 'Infinity'))
      oldest.set(name, version);
  }
  // esbuild cannot lower destructuring, and would refuse it for browsers that have it with a rare bug.
  // It would turn import() into a require() that no browser has.
  const supported = { 'dynamic-import': true, 'import-meta': true, ...(!oldest.has('ie') && { destructuring: true }) };
  // With no other browser to go by, as far down as esbuild can.
  return {
    target: oldest.size > 0 ? Array.from(oldest, ([name, version]) => name + version) : ['chrome51'],
    supported,
  };
}

export function lightningTargets(browsers: Browsers): Targets {
  const versioned = Object.entries(browsers).filter(([, version]) => version !== '0');
  return loadLightning().browserslistToTargets(versioned.map(([name, version]) => `${name} ${version}`));
}

export function runLightning(
  text: string,
  context: StepContext,
  options: Omit<LightningOptions<never>, 'filename' | 'code'>,
): Fragment & { warnings: Warning[]; exports?: CSSModuleExports } {
  context.uses('lightningcss');
  const { code, map, warnings, exports } = loadLightning().transform({
    ...options,
    filename: 'sheet.css',
    code: Buffer.from(text),
    sourceMap: context.sourceMaps,
  });
  const result = code.toString();
  if (!map) return { text: result, warnings, exports: exports ?? undefined };
  const { names, mappings } = JSON.parse(map.toString());
  const own = { version: 3, sources: [context.source], names, mappings: withCharacterColumns(mappings, result) };
  return { text: result, map: own, warnings, exports: exports ?? undefined };
}

/** lightningcss counts the columns of its result in bytes. */
function withCharacterColumns(mappings: string, text: string): string {
  if (Buffer.byteLength(text) === text.length) return mappings;
  const lines = text.split('\n').map((line) => Buffer.from(line));
  const writer = new MappingsWriter();
  let last = { line: -1, bytes: 0, column: 0 };
  readMappings(mappings, (line, bytes, ...origin) => {
    const from = last.line === line ? last : { bytes: 0, column: 0 };
    const column = from.column + (lines[line]?.toString('utf8', from.bytes, bytes).length ?? 0);
    last = { line, bytes, column };
    writer.add(line, column, ...origin);
  });
  return writer.toString();
}
