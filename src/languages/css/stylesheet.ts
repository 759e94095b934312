import type { Edit } from '../../hunks/hunk.js';
import type { HeadItem, LiftedImport } from './head.js';
import { type Outline, outline, type Statement, T, textOf } from './outline.js';
import { type ImportRule, importRuleOf, quoteUrl } from './references.js';

/** One stylesheet taken apart into what leads it and the rest. */
export interface Stylesheet extends Outline {
  /** Its imports in force, with the layer statements and comments that stand before them. */
  lead: (ImportRule | { text: string; layers: HeadItem[] })[];
  /** Its namespaces, and the layers that its body names. */
  head: HeadItem[];
  /** Imports that the browser ignores, because a rule stands before them. */
  ignoredImports: Statement[];
  /** They leave the body: no lead, no namespace, nothing stray, nothing open. */
  bodyEdits: Edit[];
}

/** The at-rules that end the lead. The browser skips one that it does not know, and goes on to accept imports. */
const RULES =
  /^(media|supports|layer|container|scope|page|property|font-[\w-]+|(-webkit-)?keyframes|counter-style|starting-style|view-transition|position-try|function)$/;

export function readStylesheet(text: string, file: string): Stylesheet {
  const sheet = closedOutline(text);
  const { css, statements, comments } = sheet;
  const result: Stylesheet = { ...sheet, lead: [], head: [], ignoredImports: [], bodyEdits: [] };
  const removals: Edit[] = [...sheet.repairs];
  const remove = ({ start, end }: { start: number; end: number }): void => {
    removals.push({ start, end: end + (/^\r?\n/.exec(css.slice(end, end + 2))?.[0].length ?? 0), text: '' });
  };
  const imports = new Map<Statement, ImportRule>();
  let phase: 'imports' | 'namespaces' | 'body' = 'imports';
  for (const statement of statements.filter(({ stray }) => !stray)) {
    const { atRule, children } = statement;
    const rule = phase === 'imports' ? importRuleOf(css, statement) : undefined;
    if (rule) imports.set(statement, rule);
    else if (atRule === 'import') result.ignoredImports.push(statement);
    else if (atRule === 'namespace' && phase !== 'body') result.head.push(namespaceOf(css, statement, file));
    if (atRule === 'charset' || atRule === 'import' || atRule === 'namespace') remove(statement);
    if (atRule === 'namespace' && phase === 'imports') phase = 'namespaces';
    const leadingLayer = atRule === 'layer' && !children && imports.size === 0 && phase === 'imports';
    if (!leadingLayer && (atRule === undefined || RULES.test(atRule))) phase = 'body';
  }

  const leadEnd = [...imports.keys()].at(-1)?.start ?? 0;
  const isMapComment = (comment: { start: number }): boolean =>
    /^\/\*[#@]\s*source(Mapping)?URL=/.test(css.slice(comment.start, comment.start + 40));
  const isFree = ({ start }: { start: number }): boolean =>
    !statements.some((each) => each.start < start && start < each.end);
  for (const comment of comments) if (isMapComment(comment) && isFree(comment)) remove(comment);
  const leadComments = comments.filter(
    (comment) => comment.start < leadEnd && !isMapComment(comment) && isFree(comment),
  );
  const layerRules = statements.filter(({ atRule, stray }) => atRule === 'layer' && !stray);
  for (const part of [...leadComments, ...layerRules, ...imports.keys()].sort((a, b) => a.start - b.start)) {
    const rule = 'tokens' in part ? imports.get(part) : undefined;
    const layers = 'tokens' in part && !rule ? layersOf(css, part) : [];
    if (part.start > leadEnd || imports.size === 0) result.head.push(...layers);
    else result.lead.push(rule ?? { text: `${textOf(css, part)}\n`, layers });
    if (part.start < leadEnd && !rule) remove(part);
  }
  return { ...result, bodyEdits: removals };
}

/** Closing only appends to the text, so every position in it still holds. */
function closedOutline(text: string): Outline {
  const first = outline(text);
  const closing = first.repairs.find((repair) => repair.text !== '');
  return closing ? outline(text.slice(0, closing.start) + closing.text) : first;
}

function layersOf(css: string, { tokens }: Statement): HeadItem[] {
  const names = tokens
    .slice(1)
    .map((token) => textOf(css, token))
    .join('')
    .split(',');
  return names.filter(Boolean).map((name) => ({ kind: 'layer', name }));
}

function namespaceOf(css: string, statement: Statement, file: string): HeadItem {
  const { tokens } = statement;
  const prefix = tokens[1]?.type === T.Ident ? textOf(css, tokens[1]) : '';
  const uri = css.slice(tokens[prefix ? 2 : 1]?.start, tokens.at(-1)?.end).replace(/^url\(|["'()\s]/gi, '');
  return { kind: 'namespace', prefix, uri, rule: textOf(css, statement), file };
}

export function liftImport({ url, layer, supports, media }: ImportRule, to = url): LiftedImport {
  return { kind: 'import', url: quoteUrl(to), layer, supports, media };
}
