import type { IncomingMessage, ServerResponse } from 'node:http';
import { buildMiddleware, handBack, type Req } from '../engine';
import { stackOf } from '../engine/mount/origins';
import { mistake } from '../shared/errors';
import { checkNoMore } from '../shared/options';
import type { Cure, IfMet, NeedsOf, OneWrapper, Unmet } from '../types/fields';
import type { Middleware, NextFunction } from '../types/handlers';
import { wrappersOf, type AwaitedChain } from './chain';

/**
 * Turns a wrapper or a chain into Express middleware whose `next` is the rest of the host app.
 * Mount `bubbleErrors()` after the routes if the wrappers should see their errors.
 *
 * @example
 * app.use(toExpress(new Chain(requestId(), logger())));
 */
export function toExpress<Adds, Needs>(
  chain: AwaitedChain<Adds, Needs> & IfMet<Needs, unknown>,
): Middleware;
export function toExpress<W>(
  wrapper: (OneWrapper<W, unknown> & IfMet<Unmet<unknown, NeedsOf<W>>, unknown>) | Cure<W>,
): Middleware;
export function toExpress(wrapperOrChain: unknown, ...more: unknown[]): Middleware {
  checkNoMore(
    'toExpress',
    more,
    'It takes one wrapper or chain. For several, write toExpress(new Chain(a, b)).',
  );
  const wrappers = wrappersOf(wrapperOrChain);
  return buildMiddleware({ ...stackOf(wrapperOrChain as object), wrappers });
}

/**
 * Express error middleware that hands an error back to the wrappers that `toExpress` mounted
 * earlier, innermost first. What they rethrow goes on to the next error handler.
 *
 * @example
 * app.use(toExpress(recover()));
 * app.use(routes);
 * app.use(bubbleErrors());
 */
export function bubbleErrors(): (
  error: unknown,
  req: IncomingMessage,
  res: ServerResponse,
  next: NextFunction,
) => void;
export function bubbleErrors(...mistaken: unknown[]): unknown {
  if (mistaken.length > 0) mistake('bubbleErrors is a factory. Write app.use(bubbleErrors()).');
  return function bubbleErrors(
    error: unknown,
    req: Req,
    res: ServerResponse,
    next: NextFunction,
  ): void {
    handBack(error, req, res, next);
  };
}
