import type { AtRule, Container, Plugin, Postcss, Root } from 'postcss';
import { outline } from '../../languages/css/outline.js';
import { type ImportRule, importRuleOf } from '../../languages/css/references.js';
import { pathOfImport } from '../../pipeline/link-reference.js';
import type { StepContext } from '../../pipeline/step-context.js';
import { realPathOf, typeOf } from '../../support/paths.js';

/** Puts local imports in place before the other plugins run, so that they see those files too. Linking does the rest. */
export function inlineImports(postcss: Postcss, context: StepContext): Plugin {
  const inline = (root: Root, path: string, importers: readonly string[]): void => {
    for (const node of leadingImportsOf(root)) {
      const text = `@import ${node.params};`;
      const [statement] = outline(text).statements;
      const rule = statement && importRuleOf(text, statement);
      const found = rule && pathOfImport(rule.url, { name: context.nameOf(path), path }, context);
      if (!rule || !found || typeOf(found) !== 'css' || !context.mayPublish(found)) continue;
      const chain = [...importers, realPathOf(path)];
      const imported = chain.includes(realPathOf(found))
        ? postcss.root()
        : postcss.parse(context.readFile(found), { from: found, map: { prev: false } });
      inline(imported, found, chain);
      const remaining = leadingImportsOf(imported);
      // Linking knows how to lift a remote import out from under conditions.
      if (remaining.length > 0 && (rule.media || rule.supports || rule.layer !== undefined)) continue;
      node.replaceWith(underConditions(imported, rule, postcss).nodes ?? []);
    }
    // An import that stays counts only before all rules.
    const [first] = root.nodes.filter((each) => !mayLead(each));
    for (const node of root.nodes.slice(first ? root.index(first) : root.nodes.length))
      if (node.type === 'atrule' && leading.has(node)) first?.before(node);
  };
  const leading = new Set<AtRule>();
  const leadingImportsOf = (root: Root): AtRule[] => {
    const end = root.nodes.findIndex((node) => !mayLead(node));
    const imports = root.nodes
      .slice(0, end < 0 ? undefined : end)
      .filter((node): node is AtRule => node.type === 'atrule' && node.name === 'import');
    for (const node of imports) leading.add(node);
    return imports;
  };
  return {
    postcssPlugin: 'assetwright-imports',
    Once(root) {
      if (context.path) inline(root, context.path, []);
    },
  };
}

/** Tailwind's directives are not CSS, and its users write imports between them. */
const mayLead = (node: Root['nodes'][number]): boolean =>
  node.type === 'comment' ||
  (node.type === 'atrule' && !node.nodes && /^(import|charset|layer|tailwind|config)$/.test(node.name));

function underConditions(content: Root, { supports, media, layer }: ImportRule, postcss: Postcss): Container {
  const blocks = [
    layer !== undefined && { name: 'layer', params: layer },
    media && { name: 'media', params: media },
    supports && { name: 'supports', params: `(${supports})` },
  ];
  let wrapped = content;
  for (const block of blocks)
    if (block)
      wrapped = postcss.root().append(postcss.atRule({ ...block, source: content.source }).append(wrapped.nodes));
  return wrapped;
}
