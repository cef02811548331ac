/** What a wrapper or a middleware comes to, for one route. */
import { ERROR_HANDLERS, functionsOf } from '../engine';
import { descriptionOf, type Description } from '../engine/mount/descriptions';
import { notesOf, type Link, type Notes } from '../shared/annotations';
import { maySetUser } from './other-users';
import { cover, type Reach, type Segment } from './paths';

/** A wrapper or a middleware that runs before a route. */
export interface RouteStep {
  name: string;
  tags: string[];
  /** Whether it may run for only some of the route's requests, or let some by unchecked. */
  conditional: boolean;
  /** Present on an error handler, which runs only after a failure. */
  handlesErrors?: true;
}

/** The route in question. */
export interface Target {
  readonly method: string;
  readonly segments: readonly Segment[];
  /** Whether `segments` are the full path. Those of a lone Router are not. */
  readonly isFull: boolean;
  /** Whether something that is none of its steps may have set `req.user`. */
  readonly hasOtherUser: () => boolean;
}

/** A wrapper or a middleware that may run for the route, be it inside a `compose` or a `when`. */
export interface Part {
  readonly notes: Notes;
  readonly alwaysRuns: boolean;
  /** Set on an `authorize` whose user can only have come from a guard. */
  readonly needsCredentials?: boolean;
  /** Set on an `authorize` after an optional guard: what else may have set its user. */
  readonly doubts?: string;
}

/** A step, with itself and all inside it as parts, in running order. */
export interface StepInDetail extends RouteStep {
  readonly parts: readonly Part[];
}

/** Path patterns make a wrapper's steps depend on the route. */
export type Steps = (target: Target) => StepInDetail[];

const sometimes = (parts: readonly Part[]): Part[] =>
  parts.map(({ notes }) => ({ notes, alwaysRuns: false }));

export const maybe =
  (steps: Steps): Steps =>
  (target) =>
    steps(target).map((step) => ({ ...step, conditional: true, parts: sometimes(step.parts) }));

export const plainStep =
  (name: string, tags: readonly string[] = [], facts?: Description): Steps =>
  () => [
    {
      name,
      tags: [...tags],
      conditional: false,
      parts: [{ notes: { name, tags, after: [], facts }, alwaysRuns: true }],
    },
  ];

/** For which of the target's requests does a wrapper with these notes run? */
function reachOf({ fork, paths }: Notes, { method, segments, isFull }: Target): Reach {
  if (fork === undefined) return 'always';
  if (paths === undefined || !isFull) return 'sometimes';
  const { patterns, wanted } = paths;
  const covers = patterns.map((pattern) => cover(pattern, method, segments));
  if (covers.includes('always')) return wanted ? 'always' : 'never';
  if (covers.includes('sometimes')) return 'sometimes';
  return wanted ? 'never' : 'always';
}

function partsOf(wrapper: Link, target: Target): Part[] {
  const notes = notesOf(wrapper);
  const reach = reachOf(notes, target);
  if (reach === 'never' || notes.adapts?.kind === ERROR_HANDLERS) return [];
  const inside = (notes.parts ?? []).flatMap((part) => partsOf(part, target));
  const parts = [{ notes, alwaysRuns: true }, ...inside];
  return reach === 'always' ? parts : sometimes(parts);
}

const isSure = ({ notes, alwaysRuns }: Part): boolean => alwaysRuns && !notes.optional;

const tagsOf = (all: readonly Notes[]): string[] => [...new Set(all.flatMap(({ tags }) => tags))];

/** A conditional step shows all its tags. Any other shows those that hold for every request. */
function stepOf(name: string, parts: readonly Part[], counts = isSure): StepInDetail {
  const conditional = !counts(parts[0] as Part);
  const shown = parts.filter((part) => conditional || counts(part));
  return { name, tags: tagsOf(shown.map(({ notes }) => notes)), conditional, parts };
}

export const stepsOfWrapper =
  (wrapper: Link): Steps =>
  (target) => {
    const notes = notesOf(wrapper);
    const [{ name, tags }, entries] = [notes, functionsOf(notes)];
    const forFailures = { conditional: true, handlesErrors: true, parts: [] } as const;
    if (notes.adapts?.kind === ERROR_HANDLERS) return [{ name, tags: [...tags], ...forFailures }];
    const parts = partsOf(wrapper, target);
    if (parts.length === 0) return [];
    // A list is named after its functions, unless it has been given a name.
    const join = (some: typeof entries): string => some.map((entry) => entry.name).join('+');
    const forErrors = entries.filter((entry) => entry.forErrors);
    if (forErrors.length === 0 || name !== join(entries)) return [stepOf(name, parts)];
    return [
      stepOf(join(entries.filter((entry) => !entry.forErrors)), parts),
      { name: join(forErrors), tags: [], ...forFailures },
    ];
  };

const insistsOnUser = ({ notes, alwaysRuns }: Part): boolean =>
  alwaysRuns && descriptionOf(notes).needsUser === true;

const isOptionalGuard = ({ notes, alwaysRuns }: Part): boolean => alwaysRuns && !!notes.optional;

const changing = (
  steps: StepInDetail[],
  part: Part | undefined,
  change: Partial<Part>,
): StepInDetail[] =>
  steps.map((step) => ({
    ...step,
    parts: step.parts.map((each) => (each === part ? { ...each, ...change } : each)),
  }));

/** What runs before one route. An optional auth wrapper counts if a later `authorize` insists on its user. */
export function stepsFor(before: readonly Steps[], target: Target): StepInDetail[] {
  const steps = before.flatMap((each) => each(target));
  const all = steps.flatMap(({ parts }) => parts);
  const doubtedAt = all.findIndex(({ notes }) => maySetUser(notes));
  const followsDoubt = (at: number): boolean => doubtedAt >= 0 && at > doubtedAt;
  // An `authorize` that is tagged `auth` has been vouched for, whatever comes before it.
  const last = all.findLastIndex(
    (part, at) => insistsOnUser(part) && (part.notes.tags.includes('auth') || !followsDoubt(at)),
  );
  const guards = all.slice(0, Math.max(0, last)).filter(({ notes }) => notes.tags.includes('auth'));
  const isVouched = all[last]?.notes.tags.includes('auth');
  if (guards.every(isSure) || (!isVouched && target.hasOtherUser())) {
    const checkAt = all.findIndex(
      (part, at) => insistsOnUser(part) && all.slice(0, at).some(isOptionalGuard),
    );
    const doubts = followsDoubt(checkAt)
      ? all[doubtedAt]?.notes.name
      : 'an earlier route, Router or param callback';
    return changing(steps, all[checkAt], { doubts });
  }
  const backed = guards.filter(({ alwaysRuns }) => alwaysRuns);
  const counts = (part: Part): boolean => isSure(part) || backed.includes(part);
  const counted = steps.map((step) =>
    step.parts.some((part) => backed.includes(part)) ? stepOf(step.name, step.parts, counts) : step,
  );
  return changing(counted, all[last], { needsCredentials: true });
}
