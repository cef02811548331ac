import type { RequestFn } from '../engine';
import { toHandler } from '../engine/mount/express-functions';
import { mistake } from '../shared/errors';
import type { ExpressHandler, NextFunction, Request, Response } from '../types/handlers';

/**
 * A handler that gives each request to the next of `handlers`, in turn.
 *
 * @example
 * app.use(auth.then(roundRobin(proxyToA, proxyToB)));
 */
export function roundRobin<Has = unknown>(
  ...handlers: ExpressHandler<Has>[]
): (req: Request & Has, res: Response, next?: NextFunction) => unknown {
  if (handlers.length === 0) mistake('roundRobin() needs at least one handler.');
  const turns = handlers.map((handler) => toHandler('roundRobin', handler).fn as RequestFn);
  let turn = -1;
  // With three declared parameters, a wrapper that returned it would be taken for Express middleware.
  return function roundRobin(req, res, ...rest) {
    turn = (turn + 1) % turns.length;
    return (turns[turn] as RequestFn)(req, res, rest[0] as NextFunction);
  };
}
