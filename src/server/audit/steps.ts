/** What a wrapper or a middleware comes to, for one route. */
import { notesOf, type Link } from '../../core/annotations';
import type { Adapted } from '../engine';
import type { Pattern } from '../patterns';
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
}

/** Path patterns make a wrapper's steps depend on the route. */
export type Steps = (target: Target) => RouteStep[];

export const maybe =
  (steps: Steps): Steps =>
  (target) =>
    steps(target).map((step) => ({ ...step, conditional: true }));

export const plainStep =
  (name: string, tags: readonly string[] = []): Steps =>
  () => [{ name, tags: [...tags], conditional: false }];

/** For which of the target's requests does `wrapper` have its say? */
function reachOf(wrapper: Link, { method, segments, isFull }: Target): Reach {
  const { fork, paths, optional, adapts } = notesOf(wrapper);
  if (optional || (adapts as Adapted | undefined)?.kind === 'rescue') return 'sometimes';
  if (fork === undefined) return 'always';
  if (paths === undefined || !isFull) return 'sometimes';
  const { patterns, wanted } = paths as { patterns: Pattern[]; wanted: boolean };
  const covers = patterns.map((pattern) => cover(pattern, method, segments));
  if (covers.includes('always')) return wanted ? 'always' : 'never';
  if (covers.includes('sometimes')) return 'sometimes';
  return wanted ? 'never' : 'always';
}

function tagsOf(wrapper: Link, counts: (wrapper: Link) => boolean): string[] {
  if (!counts(wrapper)) return [];
  const { tags, parts = [] } = notesOf(wrapper);
  return [...new Set([...tags, ...parts.flatMap((part) => tagsOf(part, counts))])];
}

export const stepsOfWrapper =
  (wrapper: Link): Steps =>
  (target) => {
    const reach = reachOf(wrapper, target);
    if (reach === 'never') return [];
    const conditional = reach === 'sometimes';
    const { name, adapts } = notesOf(wrapper);
    const tags = tagsOf(wrapper, (part) => conditional || reachOf(part, target) === 'always');
    const { kind, entries = [] } = (adapts ?? {}) as Partial<Adapted>;
    if (kind === 'rescue') return [{ name, tags, conditional, handlesErrors: true }];
    // A list is named after its functions, unless it has been given a name.
    const join = (some: typeof entries): string => some.map((entry) => entry.name).join('+');
    const forErrors = entries.filter((entry) => entry.forErrors);
    if (forErrors.length === 0 || name !== join(entries)) return [{ name, tags, conditional }];
    return [
      { name: join(entries.filter((entry) => !entry.forErrors)), tags, conditional },
      { name: join(forErrors), tags: [], conditional: true, handlesErrors: true },
    ];
  };
