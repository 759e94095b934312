// In a module by Node's rules, the default import of CommonJS is its whole exports object, even if it sets `__esModule`.
// webpack and Vite 7 gave `exports.default` there, so a page that comes from them breaks with no error at build time.

import { dirname, isAbsolute, join } from 'node:path';
import type { TransformPluginContext } from 'rolldown';
import { defaultImportsIn, reexportedBy, setsDefaultExport } from '../../languages/js/commonjs.js';
import { locateOffset } from '../../support/errors.js';
import { ancestorsOf } from '../../support/paths.js';
import { IN_PACKAGE, type ModuleBuild, nameOfId, pathOf } from './build.js';

type BuildParts = Pick<ModuleBuild, 'context' | 'realRoot'>;

export class InteropCheck {
  readonly #folders = new Map<string, boolean>();
  readonly #packages = new Map<string, Promise<boolean>>();

  constructor(private readonly build: BuildParts) {}

  async run(code: string, id: string, rolldown: TransformPluginContext): Promise<void> {
    const { context } = this.build;
    const path = pathOf(id, this.build);
    const imports = defaultImportsIn(code);
    if (imports.length === 0 || !/\.m?[jt]sx?$/.test(id) || !this.#followsNode(path)) return;
    for (const { name, specifier } of imports) {
      const answer = this.#packages.get(specifier) ?? this.#hidesDefault(specifier, id, rolldown);
      this.#packages.set(specifier, answer);
      if (!(await answer) || code.includes(`${name}.default`) || code.includes(`${name}?.default`)) continue;
      const source = context.readFile(path);
      const start = defaultImportsIn(source).find((each) => each.specifier === specifier)?.start ?? 0;
      context.warn(
        `${name} is the whole exports object of ${specifier}, as in Node, and not its default export`,
        locateOffset(nameOfId(id, this.build), source, start),
        `Write ${name}.default, or take "type": "module" out of package.json.`,
      );
    }
  }

  #followsNode(path: string): boolean {
    const { context } = this.build;
    const folder = dirname(path);
    if (/\.m[jt]s$/.test(path)) return true;
    if (!this.#folders.has(folder)) {
      const file = ancestorsOf(folder)
        .map((each) => join(each, 'package.json'))
        .find(context.exists);
      this.#folders.set(folder, file !== undefined && /"type"\s*:\s*"module"/.test(context.readFile(file)));
    }
    return this.#folders.get(folder) === true;
  }

  async #hidesDefault(
    specifier: string,
    importer: string,
    rolldown: TransformPluginContext,
    depth = 0,
  ): Promise<boolean> {
    const { id = '', external } = (await rolldown.resolve(specifier, importer)) ?? {};
    if (external || !isAbsolute(id) || !IN_PACKAGE.test(id) || !/\.c?js$/.test(id)) return false;
    const code = this.build.context.open(pathOf(id, this.build)).bytes.toString();
    const next = depth < 3 ? reexportedBy(code) : undefined;
    return next === undefined ? setsDefaultExport(code) : this.#hidesDefault(next, id, rolldown, depth + 1);
  }
}
