/** When a response is done, and how to wait for that. */
import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Socket } from 'node:net';

/** Set on a response while a response tool holds it back. */
export const HOLD = Symbol('chainware.hold');
const WAITING = Symbol('chainware.waiting');

/** To the code that started under a hold, the response is done when the hold has all of it. */
export interface Hold {
  readonly ended: boolean;
  onEnd(callback: () => void): void;
}

export type Res = ServerResponse & { [HOLD]?: Hold; [WAITING]?: (() => void)[] | 'closed' };

const queuedOn = new WeakMap<Socket, Set<() => void>>();
const ours = new WeakSet<object>();

/** Stand-ins and detached responses may lack what the types promise. */
const socketOf = (res: Res): Socket | undefined => (res.req as IncomingMessage | undefined)?.socket;

export const isClosed = (res: Res): boolean =>
  res.destroyed === true || socketOf(res)?.destroyed === true;

/** `hold` is the one that the asking code started under, if any. */
export function isDone(res: Res, hold: Hold | undefined): boolean {
  // A hold makes `writableEnded` true early, which only the code under it may believe.
  const ended = res[HOLD] === hold ? res.writableEnded : hold?.ended;
  return ended === true || typeof res.on !== 'function' || isClosed(res);
}

/** Whether `listener` is the one that `onClose` shares out. */
export const isSharedListener = (listener: object): boolean => ours.has(listener);

/** Node tells a pipelined response nothing when the connection closes before its turn. */
function watchQueued(socket: Socket, wake: () => void): () => void {
  let queued = queuedOn.get(socket);
  if (queued === undefined) {
    const all = (queued = new Set());
    queuedOn.set(socket, all);
    socket.once('close', () => all.forEach((each) => each()));
  }
  queued.add(wake);
  return () => queued.delete(wake);
}

/**
 * Calls back once the response has been sent or its connection has closed; neither may have
 * happened yet. All callers share one listener.
 */
export function onClose(res: Res, callback: () => void): void {
  const known = res[WAITING];
  if (known === 'closed') return queueMicrotask(callback);
  if (known !== undefined) return void known.push(callback);
  const waiting = (res[WAITING] = [callback]);
  const socket = socketOf(res);
  const unwatch = res.socket === null && socket?.once ? watchQueued(socket, wake) : undefined;
  function wake(): void {
    unwatch?.();
    res[WAITING] = 'closed';
    for (const each of waiting.splice(0)) each();
  }
  ours.add(wake);
  res.on('close', wake);
  // It is the server that follows 'finish' with 'close'. Serverless adapters and mocks have none.
  if (!(socket && 'server' in socket && socket.server)) res.on('finish', wake);
}

/** Calls back once, when a response for which `isDone` is false becomes done. */
export function onDone(res: Res, hold: Hold | undefined, callback: () => void): void {
  if (hold === undefined) return onClose(res, callback);
  let called = false;
  const once = (): void => {
    if (called) return;
    called = true;
    callback();
  };
  hold.onEnd(once);
  onClose(res, once);
}
