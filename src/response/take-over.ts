import type { ServerResponse } from 'node:http';
import { lifecycleOf } from '../engine';
import { currentHold, isClosed } from '../http/response-state';
import { withFields } from '../http/with-fields';
import type { HeaderValues } from '../shared/fixed-headers';
import { hangUpBelow } from './hang-up';
import { Holding } from './holding';
import { checkpoint, endListenersOf, type Method } from './patch';
import { breakOffIfStalled, protectAnswer } from './stall';
import { Tap, tapOf, type Watcher } from './tap';

/** These throw once the headers have gone. */
const HEADER_METHODS = [
  'writeHead',
  'setHeader',
  'setHeaders',
  'appendHeader',
  'removeHeader',
  'writeEarlyHints',
  'writeContinue',
  'writeProcessing',
  'writeInformation',
];

/**
 * The headers of a reply after which the connection is closed. HTTP/2 needs none, since it closes only the
 * stream.
 */
export const lastOnConnection = ({ req }: ServerResponse): HeaderValues =>
  req?.httpVersionMajor < 2 ? { Connection: 'close' } : {};

/** Lets a wrapper answer in place of the layers below it. After that reply, their writes are ignored. */
export class TakeOver implements Watcher {
  /** Whether the response has been ended. */
  ended = false;
  private readonly tap: Tap;
  private readonly hold: Holding | undefined;
  private readonly undoPatches: () => void;
  /** Set by `makeWay`: the reason to abort the work with, once the error handler has answered. */
  private pendingReason: Error | undefined = undefined;

  /** Make it before calling `next`. Patches that are put on the response after this do not see our reply. */
  constructor(
    private readonly res: ServerResponse,
    private readonly listenersAbove = endListenersOf(res),
  ) {
    this.tap = tapOf(res);
    this.tap.watchers.push(this);
    this.hold = currentHold.get(res) as Holding | undefined;
    this.undoPatches = checkpoint(res);
  }

  onEnd(_wasOpen: boolean, wasMuted: boolean): void {
    const lifecycle = lifecycleOf(this.res);
    this.ended = true;
    if (wasMuted) lifecycle.workEnded();
    if (this.pendingReason === undefined || lifecycle.wasCutShort) return;
    lifecycle.leftBehind();
    this.cutShort(this.pendingReason, () => {});
  }

  /** Lets an error handler answer in place of the work. The work is cut short when that reply has ended. */
  makeWay(reason: Error): void {
    this.pendingReason = reason;
    this.uncover();
  }

  /**
   * Calls `write` to answer for work that is still running. The work then sees a lost connection, and its
   * signal has `reason`.
   */
  cutShort(reason: Error, write: () => void): void {
    const { res } = this;
    const lifecycle = lifecycleOf(res);
    lifecycle.cutShort();
    this.answer(write);
    // Middleware above, such as compression, may take a moment to pass the end on.
    withFields(res, { writableEnded: true, destroy: () => (lifecycle.workEnded(), res) });
    protectAnswer(res);
    breakOffIfStalled(res);
    hangUpBelow(res, this.listenersAbove);
    lifecycle.aborted(reason);
  }

  answer(write: () => void): void {
    const { res, tap } = this;
    this.uncover();
    write();
    // Send the reply past any hold now, or a late `res.status(200)` could still change it.
    this.hold?.releaseAll();
    tap.muted = true;
    const { statusCode } = res;
    Object.defineProperty(res, 'statusCode', {
      configurable: true,
      get: () => statusCode,
      set() {},
    });
    const methods = res as unknown as Record<string, Method | undefined>;
    for (const name of HEADER_METHODS) {
      const method = methods[name];
      if (method === undefined) continue;
      // Middleware above, such as a session, may have yet to send the answer.
      methods[name] = (...args) =>
        isClosed(res) || res.headersSent ? res : method.apply(res, args);
    }
  }

  /** Removes the inner layers' patches, so that our reply bypasses them. */
  private uncover(): void {
    const { watchers } = this.tap;
    this.undoPatches();
    watchers.splice(watchers.indexOf(this) + 1);
    currentHold.set(this.res, this.hold);
  }
}
