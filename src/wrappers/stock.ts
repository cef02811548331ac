import { note, type Annotations, type Link } from '../core/annotations';
import { buildNested } from '../server/build';
import { isGate } from '../server/gate';
import type { Step } from '../server/series';

/**
 * Names a stock wrapper. They all rely on the contract, so one that is composed by hand around a
 * plain handler, as in `timeout(50)(handler)`, gets a chain of its own.
 */
export function stock<W extends Link>(wrapper: W, annotations: Annotations & { name: string }): W {
  const named = (next: Step): unknown =>
    isGate(next) ? wrapper(next as never) : buildNested([named], next);
  return note(named, { ...annotations, side: 'server' }) as unknown as W;
}
