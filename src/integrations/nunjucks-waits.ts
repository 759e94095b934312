/** It is given an argument, because Nunjucks cannot compile an asynchronous tag that has none. */
export const WAIT_TAG = 'assetswait';
export const CAPTURED_TAG = 'assetscaptured';

/** Comments and raw blocks are matched too, so that a tag inside one is passed over. */
const TAG =
  /\{#.*?#\}|\{%-?\s*(raw|verbatim)\s*-?%\}.*?\{%-?\s*end\1\s*-?%\}|\{%(-?)\s*(\w+)((?:"[^"]*"|'[^']*'|[^"'])*?)(-?)%\}/gs;
const CAPTURING = /^(set|macro|call|filter|assetshead)$/;

/**
 * Nunjucks waits for an asynchronous tag only where it can see one as it compiles. Elsewhere the tag's text is lost in silence.
 * So an include or a block inside `if` or `for` is followed by a tag that makes those wait, and a block whose text is
 * captured, which can never wait, is marked so that a tag inside it can fail. No line is added.
 */
export function markWaits(template: string): string {
  let captures = 0;
  let branches = 0;
  return template.replace(TAG, (tag, _, before: string, name = '', rest: string, after: string) => {
    const isAssignment = name === 'set' && rest.includes('=');
    if (CAPTURING.test(name) && !isAssignment) {
      captures++;
      return `${tag}{% ${CAPTURED_TAG} ${after}%}`;
    }
    if (CAPTURING.test(name.replace(/^end/, '')) && name.startsWith('end')) {
      captures--;
      return `{%${before} end${CAPTURED_TAG} %}${tag}`;
    }
    if (/^(end)?(if|for)$/.test(name)) branches += name.startsWith('end') ? -1 : 1;
    const mustWait = /^(include|endblock)$/.test(name) && branches > 0 && captures === 0;
    return mustWait ? `${tag}{% ${WAIT_TAG} 0 ${after}%}` : tag;
  });
}
