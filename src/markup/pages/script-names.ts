// What a script of a site loads by itself, whether it is inline or a file.

import { mentionsIn } from '../../languages/html/mentions.js';
import { type ModuleFacts, mayImport, mayMakeModuleTag, readModule } from '../../languages/js/module-facts.js';
import { type Registration, registrationsIn } from '../../languages/js/service-worker.js';
import { isRelative } from '../../support/urls.js';
import type { SiteUrls } from './site-urls.js';

export interface ScriptNames {
  /** The files that it imports, or names by `new URL`. */
  loads: string[];
  /** The packages that it imports, which an import map may give a file. */
  packages: string[];
  /** The ends of other paths in it. */
  mentions: string[];
  /** Whether it may load modules whose URLs it works out as it runs. */
  isLoader: boolean;
  registrations: Registration[];
}

/** `folder` is the one that its relative imports start from. A module's facts can be given, to save a parse. */
export function namesInScript(
  code: string,
  folder: string,
  urls: SiteUrls,
  known?: ModuleFacts & { mentions: string[] },
): ScriptNames {
  const parsed = !known && mayImport(code) ? readModule(code, 'js') : undefined;
  const facts = known ?? parsed?.facts;
  const specifiers = facts?.imports.map(({ specifier }) => specifier) ?? [];
  const isPackage = (specifier: string): boolean => isRelative(specifier) && !specifier.startsWith('.');
  const paths = [...specifiers.filter((each) => !isPackage(each)), ...(facts?.urls ?? [])];
  return {
    loads: urls.namesOf(paths, folder),
    packages: specifiers.filter(isPackage),
    mentions: known?.mentions ?? mentionsIn(parsed?.rest ?? code),
    isLoader: facts?.computesImports === true || mayMakeModuleTag(code),
    registrations: registrationsIn(code),
  };
}
