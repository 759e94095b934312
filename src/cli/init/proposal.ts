/** Text that goes into the config as it is. */
export class Code {
  constructor(readonly text: string) {}
}

/** A bundle that `init` writes into the config. */
export interface Proposal {
  name: string;
  type: 'js' | 'css' | 'images';
  contents: unknown[];
  filters: unknown[];
  /** Such as `defer` and `media`, as the tags had them. */
  attributes?: Record<string, string | true>;
}

/** The bundles for a project, and what there is to say about them. */
export interface Plan {
  bundles: Proposal[];
  /** For each template, the lines whose tags a bundle stands for. */
  replacements: Map<string, { lines: [first: number, last: number]; bundles: string[] }[]>;
  notes: string[];
  /** What stands above the config: the imports of plugins, and the `modules` filter that the bundles share. */
  head?: { imports: string[]; modules: object };
  /** Folders to search and packages to install, besides those that the survey and the filters show. */
  loadPath?: string[];
  packages?: string[];
  /** Whether a bundle has a file that only Django's finders can find. */
  needsDjango?: boolean;
}
