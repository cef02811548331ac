/** Turns a list of wrappers into the list of layers that will serve it. */
import { notesOf, type Link } from '../shared/annotations';
import { checkDepth, wrap } from '../shared/start-up-checks';
import { wrapperRules } from './mount/wrapper-checks';
import type { Adapted, Fork, Label, Step } from './types';

/** A layer that has yet to be given its `next`. */
export type Plan = { readonly admits: boolean } & (
  | Adapted
  | { readonly kind: 'wrapper'; readonly label?: Label; readonly around: (next: Step) => Step }
  | { readonly kind: 'fork'; readonly label: Label; readonly fork: Fork; readonly branch: Plan[] }
);

function plansOf(wrapper: Link, position: number): Plan[] {
  const { name, tags, parts, fork, adapts } = notesOf(wrapper);
  const label = { name, tags };
  const admits = tags.includes('auth');
  if (fork) return [{ kind: 'fork', admits, label, fork: fork as Fork, branch: plan(parts ?? []) }];
  if (adapts) {
    const { kind, entries } = adapts as Adapted;
    // The wrapper has the tags of its functions too, and those are not each other's.
    const shared = tags.filter((tag) => !entries.some((entry) => entry.tags.includes(tag)));
    const labelled = entries.map((entry) => ({
      ...entry,
      name: entries.length === 1 ? name : entry.name,
      tags: [...entry.tags, ...shared],
    }));
    return [{ kind, admits, entries: labelled }];
  }
  if (parts === undefined) {
    const around = (next: Step): Step => wrap(wrapperRules, wrapper, position, next);
    return [{ kind: 'wrapper', admits, label, around }];
  }
  const inside = parts.flatMap((part) => plansOf(part, position));
  return admits ? [{ kind: 'series', admits, entries: [] }, ...inside] : inside;
}

/** Joins neighbouring Express lists, unless an error handler would then see more than it should. */
function fuse(plans: readonly Plan[]): Plan[] {
  const fused: Plan[] = [];
  for (const each of plans) {
    const last = fused.at(-1);
    const joins = each.kind === 'series' && !each.entries.some(({ forErrors }) => forErrors);
    if (joins && !each.admits && last?.kind === 'series') {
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
