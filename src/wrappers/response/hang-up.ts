/**
 * Gives the code below a wrapper the signs of a client that has left, once the wrapper's own answer has
 * gone. Node and every package know what to do then: reads fail, pipes end, and `close` fires.
 */
import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Http2ServerResponse } from 'node:http2';
import { Readable } from 'node:stream';
import { afterPromises } from '../../core/natives';
import { withFields } from '../../server/fields';
import { isClosed, isSharedListener, listenersOf, whenSent } from '../../server/response/done';
import { checkpoint, END_EVENTS, streamError } from './patch';

const ignore = (): void => {};
const prematureClose = (): Error => streamError('ERR_STREAM_PREMATURE_CLOSE', 'Premature close');

/** Call it right after the answer. Only the listeners in `above` hear at once that it has gone. */
export function hangUpBelow(res: ServerResponse, above: readonly unknown[]): void {
  const { req } = res;
  // A connection that was broken off needs no pretence, and a mock has none.
  if (isClosed(res) || !(req instanceof Readable)) return;
  const emit = res.emit.bind(res);
  let hasHungUp = false;

  function emitAbove(event: string, ...args: unknown[]): boolean {
    if (hasHungUp || !END_EVENTS.includes(event)) return emit(event, ...args);
    for (const listener of listenersOf(res, event)) {
      if (!above.includes(listener) && !isSharedListener(res, listener)) continue;
      res.off(event, listener);
      listener.call(res);
    }
    // Node drains a body that nobody has read, and a later reader would take it for an empty one.
    req.pause();
    // A pipeline that begins from now on must not take the answer's end for its own.
    if (event === 'close') withFields(res, { writableErrored: prematureClose() });
    return true;
  }

  function hangUp(): void {
    if (hasHungUp) return;
    emitAbove('close');
    hasHungUp = true;
    const showAnswer = checkpoint(res);
    lookAbandoned(res);
    abortBody(req);
    emit('close');
    // A logger or a metric below still learns what the client was sent.
    showAnswer();
    emit('finish');
    lookAbandoned(res);
  }

  withFields(res, { emit: emitAbove });
  // The wrappers above resume first, and see the response as it is.
  whenSent(res, () => afterPromises(hangUp));
  // An HTTP/2 stream stays open, with no event on the response, for as long as the upload lasts.
  (res as unknown as Partial<Http2ServerResponse>).stream?.once('finish', () =>
    afterPromises(hangUp),
  );
}

/** `send`, on-finished, http-proxy and Node's streams each read some of these. */
function lookAbandoned(res: ServerResponse): void {
  withFields(res, {
    headersSent: false,
    finished: false,
    writableEnded: false,
    writableFinished: false,
    destroyed: true,
    closed: true,
    socket: res.req.socket,
  });
}

function abortBody(req: IncomingMessage): void {
  // The socket goes first, or the server would hear of the error as the client's.
  if (req.httpVersionMajor < 2) req.socket.destroy();
  req.on('error', ignore).destroy(streamError('ECONNRESET', 'aborted'));
}
