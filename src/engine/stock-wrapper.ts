import { note, type Link, type Notes } from '../shared/annotations';
import type { Middleware } from '../types/handlers';
import { buildMiddleware, buildNested } from './build';
import { isGate } from './gate';
import type { NodeHandler } from './types';

/** What `toExpress(wrapper)` gives. */
export const toMiddleware = (wrapper: Link): Middleware => buildMiddleware({ wrappers: [wrapper] });

/**
 * Names a stock wrapper, and makes it middleware too. They all rely on the contract, so one that is composed by hand around a
 * plain handler, as in `timeout(50)(handler)`, gets a chain of its own.
 */
export function stock<W extends Link>(wrapper: W, notes: Partial<Notes> & { name: string }): W {
  const build = (next: NodeHandler): unknown =>
    isGate(next) ? wrapper(next as never) : buildNested([named], next);
  const named = note(build, { ...notes, side: 'server', toMiddleware });
  return named as unknown as W;
}
