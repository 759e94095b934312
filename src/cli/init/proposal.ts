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
}
