/** What an interceptor can know, when it is built, of what lies below it. */
import { shared } from '../core/registry';
import type { Transport } from './types';

const known = shared('below', () => new WeakMap<Transport, readonly string[]>());

/** The stock interceptors between `next` and fetch itself; `undefined` if anything else is there. */
export const stockBelow = (next: Transport): readonly string[] | undefined => known.get(next);

export function noteBelow(next: Transport, names: readonly string[] | undefined): Transport {
  if (names) known.set(next, names);
  return next;
}

/** Whether one of these stock interceptors, or code that we do not know, may be below. */
export const mayReach = (next: Transport, ...names: string[]): boolean =>
  stockBelow(next)?.some((name) => names.includes(name)) ?? true;
