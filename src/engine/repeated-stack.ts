/** Nothing is skipped across mounts, so a stack that two of them share runs twice. That gets a warning. */
import { warnStackRunsTwice } from '../shared/errors';
import type { Origin } from './mount/blueprint';
import type { Mount } from './types';

const warned = new WeakSet<Origin>();

/** Warns, once for each stack, if one of `origins` is among those that are `running`. */
export function warnIfRepeated(origins: readonly Origin[], running: readonly Origin[] = []): void {
  const repeated = origins.filter((origin) => running.includes(origin) && !warned.has(origin));
  if (repeated.length === 0) return;
  for (const origin of repeated) warned.add(origin);
  warnStackRunsTwice(
    `The stack that begins with ${repeated[0]?.names.join(', ')} runs twice for one request. ` +
      'If several Routers share a path, mount each with group() in place of use(). Inside a ' +
      'Router that is already under the stack, add only the further wrappers, in a new Chain().',
  );
}

/**
 * A request that is still in `outer` enters `inner`. A route that passes a request on, and a stack that
 * is placed twice by hand with no routes under it, do so on purpose.
 */
export function checkOverlap(outer: Mount, inner: Mount): void {
  if (outer === inner || outer.inRoute || !(outer.hasRoutes || inner.hasRoutes)) return;
  warnIfRepeated(inner.origins ?? [], outer.origins);
}
