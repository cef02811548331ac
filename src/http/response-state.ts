/** When a response is done, and how to wait for that. */
import type { IncomingMessage, ServerResponse as Res } from 'node:http';
import type { Socket } from 'node:net';
import { soon } from '../shared/natives';
import { slot } from './request-slots';

/** To the code that started under a hold, the response is done when the hold has all of it. */
export interface Hold {
  readonly ended: boolean;
  onEnd(callback: () => void): void;
}

/** Set while a response tool holds the response back. */
export const currentHold = slot<Hold>('hold');

interface Closing {
  closed: boolean;
  readonly waiting: (() => void)[];
  /** Our listeners as the response holds them. A tracing agent may have wrapped them. */
  readonly listeners: unknown[];
}

const closing = slot<Closing>('closing');
const queuedOn = new WeakMap<Socket, Set<() => void>>();

/** Stand-ins and detached responses may lack what the types promise. */
const socketOf = (res: Res): (Socket & { server?: unknown }) | undefined =>
  (res.req as IncomingMessage | undefined)?.socket;

/** Some stand-ins have no `on`, and some have methods that do nothing, `listeners` among them. */
export const hasEvents = (res: Res): boolean =>
  typeof res.on === 'function' &&
  ('listenerCount' in (res as object) || !res.listeners || res.listeners('close') !== undefined);

export const isClosed = (res: Res): boolean =>
  res.destroyed === true || socketOf(res)?.destroyed === true;

/**
 * Whether the connection has gone over to another protocol, and `res` only stands in for a response.
 * Node sets `upgrade` when it gives the socket away, which a header alone does not make it do.
 */
export const isUpgraded = (res: Res): boolean =>
  (res.req as { upgrade?: unknown } | undefined)?.upgrade === true &&
  // The stand-in of express-ws has no socket, and that of socket.io has little else.
  (!res.socket || res.headersSent === undefined);

/** `hold` is the one that the asking code started under, if any. */
export function isDone(res: Res, hold: Hold | undefined): boolean {
  if (isClosed(res)) return true;
  // A hold makes `writableEnded` true early, which only the code under it may believe.
  const ended = currentHold.get(res) === hold ? res.writableEnded : hold?.ended;
  return ended === true || (hold === undefined && !hasEvents(res));
}

/**
 * Whether nothing more will happen to the response. Where there is no server, as under a serverless
 * adapter, nothing comes after `end`.
 */
export function isSent(res: Res): boolean {
  if (isClosed(res) || !hasEvents(res)) return true;
  if (currentHold.get(res) !== undefined) return false;
  return socketOf(res)?.server ? res.writableFinished : res.writableEnded;
}

/** A stand-in may have no events. */
export const listenersOf = (res: Res, event: string): (() => void)[] =>
  (res.rawListeners?.(event) ?? []) as (() => void)[];

/** Whether `listener` is one that `onClose` shares out. */
export const isSharedListener = (res: Res, listener: object): boolean =>
  closing.get(res)?.listeners.includes(listener) === true;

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
  const known = closing.get(res);
  if (known !== undefined) return known.closed ? soon(callback) : void known.waiting.push(callback);
  if (!hasEvents(res)) return;
  const state: Closing = { closed: false, waiting: [callback], listeners: [] };
  closing.set(res, state);
  const socket = socketOf(res);
  const unwatch = res.socket === null && socket?.once ? watchQueued(socket, wake) : undefined;
  function wake(): void {
    unwatch?.();
    state.closed = true;
    for (const each of state.waiting.splice(0)) each();
  }
  function listen(event: string, listener: () => void): void {
    res.on(event, listener);
    state.listeners.push(listenersOf(res, event).at(-1));
  }
  listen('close', wake);
  // It is the server that follows 'finish' with 'close'. Without one, 'finish' may come inside `end`.
  if (!socket?.server) listen('finish', () => soon(wake));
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

/** Calls back when the status and the body are final, which after a failure is later than `next`. */
export function whenSent(res: Res, callback: () => void): void {
  if (isSent(res)) callback();
  else onClose(res, callback);
}
