import type { Browsers } from '../../config/definitions.js';
import { applyEdits } from '../../hunks/edits.js';
import type { Edit, Fragment } from '../../hunks/hunk.js';
import { everyStatement, isDeclaration, nameOf, outline, type Statement, textOf } from '../../languages/css/outline.js';
import type { StepContext } from '../../pipeline/step-context.js';
import { lightningTargets, loadLightning } from '../targets.js';

const PREFIX = /-(webkit|moz|ms|o)-/g;

/** Gives the statements that lightningcss turns a small rule into, or none if it cannot read it. */
type Ask = (css: string, aboutSelector?: boolean) => { css: string; statements: Statement[] };

/**
 * lightningcss is asked about one declaration or selector at a time, and its prefixed forms are added before the original.
 * Given a whole file it would also drop, round and reorder what is there, and refuse a file with old hacks.
 */
export function addPrefixes(text: string, browsers: Browsers, context: StepContext): Promise<Fragment> {
  return addForms(text, askerFor(browsers, loadLightning().Features.VendorPrefixes), context);
}

/** As `addPrefixes`, and also the older properties that stand in for one such as `margin-inline`. */
export function addFallbacks(text: string, browsers: Browsers, context: StepContext): Promise<Fragment> {
  const { VendorPrefixes, LogicalProperties } = loadLightning().Features;
  return addForms(text, askerFor(browsers, VendorPrefixes | LogicalProperties), context, true);
}

function addForms(text: string, ask: Ask, context: StepContext, withStandIns = false): Promise<Fragment> {
  context.uses('lightningcss');
  const { statements } = outline(text);
  const edits: Edit[] = [];
  const lists = [statements, ...everyStatement(statements).flatMap(({ children }) => (children ? [children] : []))];
  // Inner blocks first, so that a rule which is copied is copied with its prefixes.
  for (const siblings of lists.reverse()) {
    const present = new Set(siblings.map((each) => signatureOf(text, each)));
    for (const statement of siblings) {
      const additions = isDeclaration(statement)
        ? olderDeclarations(text, statement, present, ask, withStandIns)
        : prefixedRules(text, statement, present, edits, ask);
      const indent = /(\r?\n[ \t]*)?$/.exec(text.slice(Math.max(0, statement.start - 80), statement.start))?.[0] ?? '';
      for (const addition of additions)
        edits.push({ start: statement.start, end: statement.start, text: addition + indent });
    }
  }
  return applyEdits(text, edits, context.sourceMaps && context.source);
}

function askerFor(browsers: Browsers, features: number): Ask {
  const { transform, Features } = loadLightning();
  const targets = lightningTargets(browsers);
  const exclude = Object.values(Features).reduce((all, feature) => all | feature, 0) & ~features;
  const answers = new Map<string, ReturnType<Ask>>();
  return (question, aboutSelector) => {
    let answer = answers.get(question);
    try {
      answer ??= outline(
        transform({
          filename: 'rule.css',
          code: Buffer.from(question),
          targets,
          exclude: aboutSelector ? 0 : exclude,
          minify: true,
        }).code.toString(),
      );
    } catch {
      answer = outline('');
    }
    answers.set(question, answer);
    return answer;
  };
}

const preludeOf = (css: string, { start, preludeEnd }: Statement): string => css.slice(start, preludeEnd);

/** Equal for a prefixed form that the author wrote and the one that would be added. The author's stays. */
function signatureOf(css: string, statement: Statement): string {
  const prelude = preludeOf(css, statement);
  if (!isDeclaration(statement)) return prelude.replace(/\s+/g, '');
  const property = nameOf(css, statement.tokens[0]);
  return property.startsWith('-') ? property : `${property}:${prelude.match(/-(webkit|moz|ms|o)-[\w-]+/g) ?? ''}`;
}

function olderDeclarations(
  text: string,
  declaration: Statement,
  present: ReadonlySet<string>,
  ask: Ask,
  withStandIns: boolean,
): string[] {
  const original = preludeOf(text, declaration);
  if (original.startsWith('-')) return [];
  const { css, statements } = ask(`a{${original}}`);
  const forms = statements.length === 1 ? (statements[0]?.children ?? []) : [];
  const isStandIn = (form: Statement): boolean =>
    withStandIns && nameOf(css, form.tokens[0]) !== nameOf(text, declaration.tokens[0]);
  const isPrefixed = (form: Statement): boolean =>
    (preludeOf(css, form).match(PREFIX)?.length ?? 0) > (original.match(PREFIX)?.length ?? 0);
  return forms
    .filter((form) => (isPrefixed(form) || isStandIn(form)) && !present.has(signatureOf(css, form)))
    .map((form) => `${preludeOf(css, form)};`);
}

function prefixedRules(
  text: string,
  rule: Statement,
  present: ReadonlySet<string>,
  edits: readonly Edit[],
  ask: Ask,
): string[] {
  const prelude = preludeOf(text, rule);
  const keyframes = rule.atRule === 'keyframes';
  if (!rule.children || prelude.match(PREFIX) || !(keyframes || (!rule.atRule && prelude.includes(':')))) return [];
  const { css, statements } = ask(keyframes ? `${prelude}{to{top:0}}` : `${prelude}{top:0}`, true);
  // :-webkit-any() is not :is() under another name; it has its own specificity.
  const isTwin = (form: string): boolean => form.match(PREFIX) !== null && !form.includes('-any(');
  const forms = statements.filter((form) => isTwin(preludeOf(css, form)) && !present.has(signatureOf(css, form)));
  if (forms.length === 0) return [];
  const from = rule.start + prelude.length;
  const inner = edits.filter(({ start }) => from < start && start < rule.end).sort((a, b) => a.start - b.start);
  const block = inner.reduceRight(
    (body, { start, text: added }) => body.slice(0, start - from) + added + body.slice(start - from),
    textOf(text, { start: from, end: rule.end }),
  );
  return forms.map((form) => preludeOf(css, form) + block);
}
