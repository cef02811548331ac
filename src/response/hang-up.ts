/**
 * After a wrapper has answered in place of the layers below it, this ends whatever they would wait for in
 * vain: reads of the body fail, pipes stop, and `close` fires. Wrappers above see the real flags. The code
 * below then sees a lost connection.
 */
import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Http2ServerResponse } from 'node:http2';
import { Readable } from 'node:stream';
import { isClosed, isSharedListener, listenersOf, whenSent } from '../http/response-state';
import { withFields } from '../http/with-fields';
import { afterPromises } from '../shared/natives';
import { streamError } from './patch';

const ignore = (): void => {};

/** Call it right after the answer. The listeners in `above` hear `close` first, and see a finished response. */
export function hangUpBelow(res: ServerResponse, above: readonly unknown[]): void {
  const { req } = res;
  // A connection that is really closed needs none of this, and a mock request has no stream to abort.
  if (isClosed(res) || !(req instanceof Readable)) return;
  const emit = res.emit.bind(res);
  const heldBack = new Set(['close']);

  function emitAbove(event: string): boolean {
    for (const listener of listenersOf(res, event)) {
      if (!above.includes(listener) && !isSharedListener(res, listener)) continue;
      res.off(event, listener);
      listener.call(res);
    }
    return true;
  }

  function emitUnlessHeld(event: string, ...args: unknown[]): boolean {
    // A pipeline from a generator would take this `finish` for its own, and wait for `drain` for ever.
    if (event === 'finish' && res.listenerCount('drain') > 0 && heldBack.size > 0)
      heldBack.add(event);
    const heard = heldBack.has(event) ? emitAbove(event) : emit(event, ...args);
    // Node drains a body that nobody has read, and a later reader would take it for an empty one.
    if (event === 'finish') req.pause();
    return heard;
  }

  function hangUp(): void {
    const events = [...heldBack];
    if (events.length === 0) return;
    heldBack.clear();
    emitAbove('close');
    // Proxies test `writableFinished` to drop their upstream, and Node's streams to fail a late pipeline.
    withFields(res, { writableFinished: false, destroyed: true, closed: true });
    abortBody(req);
    for (const event of events) emit(event);
  }

  withFields(res, { emit: emitUnlessHeld });
  // The wrappers above resume first, and see the response as it is.
  whenSent(res, () => afterPromises(hangUp));
  // An HTTP/2 stream stays open, with no event on the response, for as long as the upload lasts.
  (res as unknown as Partial<Http2ServerResponse>).stream?.once('finish', () =>
    afterPromises(hangUp),
  );
}

function abortBody(req: IncomingMessage): void {
  // Destroy the socket first, or the server would report this error as the client's.
  if (req.httpVersionMajor < 2) req.socket.destroy();
  req.on('error', ignore).destroy(streamError('ECONNRESET', 'aborted'));
}
