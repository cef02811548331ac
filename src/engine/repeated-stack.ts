/**
 * Each mount runs its whole stack, so a stack that two mounts share runs twice for one request. That gets a
 * warning.
 */
import { warn } from '../shared/errors';
import type { Origin } from './mount/blueprint';
import type { Mount } from './types';

const warned = new WeakSet<Origin>();

/** Warns, once for each stack, if one of `origins` is among those that are `running`. */
export function warnIfRepeated(origins: readonly Origin[], running: readonly Origin[] = []): void {
  const repeated = origins.filter((origin) => running.includes(origin) && !warned.has(origin));
  if (repeated.length === 0) return;
  for (const origin of repeated) warned.add(origin);
  warn(
    'CHAINWARE_STACK_RUNS_TWICE',
    `The stack that begins with ${repeated[0]?.names.join(', ')} runs twice for one request. ` +
      'If several Routers share a path, mount each with group() in place of use(). Inside a ' +
      'Router that is already under the stack, add only the further wrappers, in a new Chain().',
  );
}

/**
 * A request that is still in `outer` enters `inner`. There is no warning if `outer` is a route that has
 * passed the request on, or if neither has routes under it, since those are deliberate.
 */
export function checkOverlap(outer: Mount, inner: Mount): void {
  if (outer === inner || outer.inRoute || !(outer.hasRoutes || inner.hasRoutes)) return;
  warnIfRepeated(inner.origins ?? [], outer.origins);
}
