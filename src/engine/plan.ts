/** Turns a list of wrappers into the list of layers that will serve it. */
import { notesOf, type Link } from '../shared/annotations';
import { checkDepth, wrap } from '../shared/start-up-checks';
import { wrapperRules } from './mount/wrapper-checks';
import { MIDDLEWARE, type Adapted, type Fork, type Label, type NodeHandler } from './types';

/** A layer that has yet to be given its `next`. */
export type Plan = { readonly startsAuthGuard: boolean } & (
  | Adapted
  | {
      readonly kind: 'wrapper';
      readonly label?: Label;
      readonly around: (next: NodeHandler) => NodeHandler;
    }
  | { readonly kind: 'fork'; readonly label: Label; readonly fork: Fork; readonly branch: Plan[] }
);

function plansOf(wrapper: Link, position: number): Plan[] {
  const { name, tags, parts, fork, adapts } = notesOf(wrapper);
  const label = { name, tags };
  const startsAuthGuard = tags.includes('auth');
  if (fork) return [{ kind: 'fork', startsAuthGuard, label, fork, branch: plan(parts ?? []) }];
  if (adapts) {
    const { kind, entries } = adapts;
    // The wrapper also has the tags of each of its functions. One function must not get another's.
    const shared = tags.filter((tag) => !entries.some((entry) => entry.tags.includes(tag)));
    const labelled = entries.map((entry) => ({
      ...entry,
      name: entries.length === 1 ? name : entry.name,
      tags: [...entry.tags, ...shared],
    }));
    return [{ kind, startsAuthGuard, entries: labelled }];
  }
  if (parts === undefined) {
    const around = (next: NodeHandler): NodeHandler => wrap(wrapperRules, wrapper, position, next);
    return [{ kind: 'wrapper', startsAuthGuard, label, around }];
  }
  const inside = parts.flatMap((part) => plansOf(part, position));
  return startsAuthGuard ? [{ kind: MIDDLEWARE, startsAuthGuard, entries: [] }, ...inside] : inside;
}

/**
 * Joins neighbouring lists into one layer, unless an error handler would then get the errors of the earlier
 * list.
 */
function fuse(plans: readonly Plan[]): Plan[] {
  const fused: Plan[] = [];
  for (const each of plans) {
    const last = fused.at(-1);
    const joins = each.kind === MIDDLEWARE && !each.entries.some(({ forErrors }) => forErrors);
    if (joins && !each.startsAuthGuard && last?.kind === MIDDLEWARE) {
      fused[fused.length - 1] = { ...last, entries: last.entries.concat(each.entries) };
    } else fused.push(each);
  }
  return fused;
}

/** Plans `wrappers`, and then `last`. */
export function plan(wrappers: readonly Link[], ...last: Plan[]): Plan[] {
  const plans = wrappers.flatMap(plansOf);
  checkDepth(plans.reduce((sum, each) => sum + ('entries' in each ? each.entries.length : 1), 0));
  return fuse([...plans, ...last]);
}
