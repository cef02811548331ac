import type { ServerResponse } from 'node:http';
import { breakConnection } from '../http/replace-response';
import { currentHold, isClosed, onClose } from '../http/response-state';
import { realTimeout } from '../shared/natives';

/** How long a reply may make no progress after a timeout. */
const STALL_MS = 1000;

/**
 * Middleware that patches `res.end`, such as a session that saves itself, may never pass the end on.
 * This breaks such a reply off once it has made no progress for a second, after `waitMs`.
 */
export function breakOffIfStalled(res: ServerResponse, waitMs = 0): void {
  // No patch of ours changes `finished`, so it tells whether Node itself has been given the end.
  const isOver = (): boolean => res.finished !== false || isClosed(res);
  if (isOver()) return;
  let written: number | undefined;
  let timer: NodeJS.Timeout;
  const check = (isFirst: boolean): void => {
    if (isOver()) return;
    const now = res.socket?.bytesWritten;
    // A slow reader, a commit, or an earlier reply on the connection is no stall.
    const isWaiting = res.writableNeedDrain || currentHold.get(res) || now === undefined;
    if (!isFirst && !isWaiting && now === written) {
      // After a timeout, `destroy` has been replaced, to keep late code from breaking the answer.
      Reflect.deleteProperty(res, 'destroy');
      return breakConnection(res);
    }
    written = now;
    timer = setTimeout(check, STALL_MS, false).unref();
  };
  timer = setTimeout(check, waitMs, true).unref();
  onClose(res, () => clearTimeout(timer));
}

/**
 * Express destroys the socket if an error reaches the end of the app after the headers have gone. Late
 * work must not cut off an answer that middleware above has yet to end, so that waits for a second.
 */
export function protectAnswer(res: ServerResponse): void {
  const socket = res.req?.socket;
  if (res.finished !== false || isClosed(res) || !socket?.destroy) return;
  const destroy = socket.destroy.bind(socket);
  const until = performance.now() + STALL_MS;
  socket.destroy = (error) => {
    const left = until - performance.now();
    if (error || res.finished || left <= 0) return destroy(error);
    realTimeout(() => destroy(), left).unref();
    return socket;
  };
}
