/** Far above real use. They turn a runaway input into a quick, clear refusal. */
export const LIMITS = {
  fileBytes: 256_000_000,
  nestingDepth: 256,
  /** Bundles that name each other twice over can multiply without being deep. */
  sourcesPerBundle: 100_000,
  /** A phone's largest usual photo has half of this. */
  imagePixels: 100_000_000,
  importDepth: 128,
  importsPerStylesheet: 10_000,
} as const;
