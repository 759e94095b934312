const TAG = /^(\s*)(script|link)\((.*)\)\s*$/;

/** The script and link tags of a Pug template as HTML, line for line. Any other line, or a change of depth, parts them. */
export function htmlOfPug(text: string): string {
  let lastIndent: string | undefined;
  const lines = text.split('\n').map((line) => {
    const [, indent, name, attributes = ''] = TAG.exec(line) ?? [];
    if (!name) return /^\s*(\/\/.*)?\s*$/.test(line) ? '' : '<br>';
    const before = indent === lastIndent ? '' : '<br>';
    lastIndent = indent;
    const parted = attributes.replace(/("[^"]*"|'[^']*')|,/g, (_, quoted) => quoted ?? ' ');
    return `${before}<${name} ${parted}>${name === 'script' ? '</script>' : ''}`;
  });
  return lines.join('\n');
}
