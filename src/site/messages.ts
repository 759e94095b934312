// Fits what the bundles of a site report to a user who has defined none.

import { append, isPresent } from '../support/collections.js';
import { type Problem, withPlaces } from '../support/errors.js';

/** Advice that only the definition of a bundle can follow. */
const FOR_BUNDLES = /\bfilter(s|'s)?\b|"contents"|\b(a|the|this) (\w+ )?bundle\b|\bloadPath/;
const FOR_SITES =
  'Change the file, or compile it before this build. To publish it as it is, add it to "keep" in the html setting.';

/** The part of a sentence that offers a filter's option as a second way out. */
const OR_IN_FILTER = /,? or [^,.]*\bfilter\b[^.]*\.$/;

export function withSiteCure(problem: Problem): Problem {
  const { cure, bundle: _, ...rest } = problem;
  if (cure === undefined || !FOR_BUNDLES.test(cure)) return { ...rest, cure };
  const shorter = cure.replace(OR_IN_FILTER, '.');
  if (!FOR_BUNDLES.test(shorter)) return { ...rest, cure: shorter };
  return { ...rest, cure: FOR_SITES };
}

const withoutReason = ({ message }: Problem): string => message.replace(/, because .*/, '');

/** One warning for each cause, however many bundles and files meet it, and none for what `told` has said. */
export function byCause(problems: readonly Problem[], told: readonly Problem[]): Problem[] {
  const known = new Set(told.map(withoutReason));
  const causes = new Map<string, Problem[]>();
  const seen = new Set<string>();
  for (const problem of problems.map(withSiteCure)) {
    const { message, location } = problem;
    const key = JSON.stringify([message, location?.file, location?.line, location?.column]);
    if (!seen.has(key) && !known.has(withoutReason(problem))) append(causes, message, problem);
    seen.add(key);
  }
  return Array.from(causes.values(), (same) => {
    const first = same[0] as Problem;
    const places = same.map(({ location }) => location).filter(isPresent);
    return places.length > 0 ? withPlaces(first, places) : first;
  });
}
