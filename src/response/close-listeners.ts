import type { ServerResponse } from 'node:http';
import { lifecycleOf, type Req } from '../engine';
import { hasBody } from '../http/has-body';
import { hasEvents } from '../http/response-state';

/**
 * Returns a test of whether the code that has the request now is listening for `close`, as a long poll
 * does. The listener of middleware that has passed the request on says nothing about the work.
 */
export function watchCloseListeners(res: ServerResponse): () => boolean {
  if (!hasEvents(res)) return () => false;
  const req = res.req as Req | undefined;
  const lifecycle = lifecycleOf(res);
  let last: { turn: number; route: unknown } | undefined;
  const onListener = (event: unknown): void => {
    if (event === 'close') last = { turn: lifecycle.turn, route: req?.route };
  };
  res.on('newListener', onListener);
  // With a body, `close` on the request tells of its end, and every parser listens for that.
  if (req?.headers && !hasBody(req)) req.on?.('newListener', onListener);
  // Where the router does not publish its layers, a change of route is all that shows one.
  return () => last?.turn === lifecycle.turn && last.route === req?.route;
}
