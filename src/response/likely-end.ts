/**
 * Signs that work has probably ended. Only `concurrencyLimit` goes by them, since there a wrong guess
 * costs load and never data.
 */
import type { ServerResponse } from 'node:http';
import { lifecycleOf, type Req } from '../engine';
import { hasBody } from '../http/has-body';
import { hasEvents, onClose } from '../http/response-state';
import { realImmediate } from '../shared/natives';

/**
 * Returns a test of whether the code that has the request now is listening for `close`, as a long poll
 * does. The listener of middleware that has passed the request on says nothing about the work.
 */
function watchCloseListeners(res: ServerResponse): () => boolean {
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

const FLAGS = ['headersSent', 'writableEnded', 'finished'] as const;

/**
 * Returns a test of whether the code that has the request now has read one of the flags after a timeout.
 * A proxy or a callback does so when it is about to answer, and then writes nothing.
 */
function watchFlagReads(res: ServerResponse, onRead: () => void): () => boolean {
  const lifecycle = lifecycleOf(res);
  let readInTurn: number | undefined;

  function watch(flag: (typeof FLAGS)[number]): void {
    const inner = Object.getOwnPropertyDescriptor(res, flag);
    let value = inner?.get ? undefined : res[flag];
    Object.defineProperty(res, flag, {
      configurable: true,
      get() {
        readInTurn = lifecycle.turn;
        onRead();
        // The getter of another limit has to hear of the read too.
        return inner?.get ? (inner.get.call(res) as boolean) : value;
      },
      set: (given: boolean) => void (value = given),
    });
  }

  // Loggers and streams read the flags while `close` is emitted, and that says nothing of the work.
  onClose(res, () => {
    if (lifecycle.wasCutShort) realImmediate(() => FLAGS.forEach(watch));
  });
  return () => readInTurn === lifecycle.turn;
}

/** Returns a test of whether the work has probably ended. `onSign` is called when that may have changed. */
export function watchLikelyEnd(res: ServerResponse, onSign: () => void): () => boolean {
  if (!hasEvents(res)) return () => false;
  const tests = [watchCloseListeners(res), watchFlagReads(res, onSign)];
  return () => tests.some((test) => test());
}
