import { AssetError } from '../support/errors.js';

/** Two filters both want a stage that only one can have. */
export class MoreThanOneFilterError extends AssetError {
  override name = 'MoreThanOneFilterError';

  constructor(
    stage: 'open' | 'concat',
    readonly filters: readonly string[],
  ) {
    super({
      message: `the filters ${filters.join(' and ')} each have ${stage === 'open' ? 'an' : 'a'} "${stage}" method, and only one can run`,
      cure: 'Remove one, or give each its own nested bundle.',
    });
  }
}
