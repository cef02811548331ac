import { note, type Link, type Notes } from '../core/annotations';
import { buildNested, isGate, type Step } from '../server/engine';
import type { Facts } from '../server/facts';

/**
 * Names a stock wrapper. They all rely on the contract, so one that is composed by hand around a
 * plain handler, as in `timeout(50)(handler)`, gets a chain of its own.
 */
export function stock<W extends Link>(
  wrapper: W,
  notes: Partial<Notes> & { name: string; facts?: Facts },
): W {
  const build = (next: Step): unknown =>
    isGate(next) ? wrapper(next as never) : buildNested([named], next);
  const named = note(build, { ...notes, side: 'server' });
  return named as unknown as W;
}
