/** Work that outlives its connection: a route that runs on after a hang-up or a timeout. */
import type { ServerResponse } from 'node:http';
import type { Readable } from 'node:stream';
import onHeaders from 'on-headers';
import {
  endedBelow,
  Lifecycle,
  lifecycleOf,
  markReleased,
  watchPlainRoutes,
  type Req,
} from '../engine';
import { hasEvents, isClosed, isSent, isUpgraded, onClose } from '../http/response-state';
import { warn } from '../shared/errors';
import { isEventStream } from '../shared/header-values';
import { NativePromise, nextTurn, realImmediate, soon } from '../shared/natives';
import { aFunction, checkArgument, checkOptions, optional } from '../shared/options';
import { aDuration } from '../shared/rules';
import { andThen } from '../shared/thenable';
import { tryMaybeAsync } from '../shared/try-async';
import { endListenersOf, type Method } from './patch';
import { lastOnConnection, TakeOver } from './take-over';
import { tapOf, type Watcher } from './tap';

export interface WorkOptions {
  /**
   * How long after a hang-up or a timeout to wait for a handler that gives no sign of having finished. The wait then ends with
   * a warning. Default: 30,000.
   */
  graceMs?: number;
}

export const GRACE_MS = 30_000;

export const graceRules = { graceMs: optional(aDuration) };

/** Waits until the work below a wrapper is over. `owner` is that wrapper's name, for the warning. */
export class Work implements Watcher {
  /** Set if `run` has rejected while the work is still running. It resolves when the work is over. */
  remainder: void | Promise<void> = undefined;
  private readonly lifecycle: Lifecycle;
  private readonly turn: number;
  private readonly isInExpress: boolean;
  private readonly listenersAbove: unknown[];
  /** The stream that was last piped into the response. */
  private source: Partial<Readable> | undefined;
  private grace: 'unused' | 'running' | 'spent' | 'cancelled' = 'unused';
  private timer: NodeJS.Timeout | undefined;
  private resume: (() => void) | undefined;

  /** If `needsNoEnd` returns true, the work counts as over once its client has gone, without any other sign. */
  constructor(
    private readonly owner: string,
    private readonly res: ServerResponse,
    private readonly graceMs = GRACE_MS,
    private readonly needsNoEnd = (): boolean => false,
  ) {
    this.lifecycle = lifecycleOf(res);
    this.turn = this.lifecycle.turn;
    this.isInExpress = (res.req as Req | undefined)?.next !== undefined;
    this.listenersAbove = endListenersOf(res);
    const review = (): void => this.reviewSoon();
    this.lifecycle.watch(review);
    if (!hasEvents(res)) return;
    tapOf(res).watchers.push(this);
    // The hook also copies the arguments of `writeHead` to where `getHeader` finds them.
    onHeaders(res, () => this.onHeaders());
    res.on('pipe', (source) => ((this.source = source), review()));
    const { sendFile } = res as { sendFile?: Method };
    // After a timeout, `sendFile` stops without ending the response, so the call to it is our only sign.
    if (sendFile) {
      const send: Method = (...args) => ((this.source = {}), review(), sendFile.apply(res, args));
      Object.assign(res, { sendFile: send });
    }
    const destroy = res.destroy?.bind(res);
    Object.assign(res, { destroy: (error?: Error) => (this.onGivingUp(), destroy(error)) });
    if (!isSent(res)) onClose(res, () => this.startGrace());
  }

  /** What the work failed with, if an error handler took that before any wrapper could. */
  get failure(): unknown {
    return this.lifecycle.failureAfter(this.turn);
  }

  /** Calls `below`, and settles as that does, but not before the work is over. */
  run(below: () => unknown): unknown {
    return tryMaybeAsync(
      below,
      () => this.wait(),
      (error) =>
        andThen(this.beforeFailing(), () => {
          throw error;
        }),
    );
  }

  /** Waits a microtask: the handler that ended the response may still return a promise. */
  reviewSoon(): void {
    if (this.resume) soon(() => this.review());
  }

  onEnd(): void {
    const { lifecycle, res, turn } = this;
    // This `end()` is the timeout's reply. `TakeOver` reports the handler's own.
    if (lifecycle.wasCutShort) return;
    if (this.isAnswerToFailure) {
      lifecycle.leftBehind();
      const reason = new DOMException('The request has been answered with an error.', 'AbortError');
      return new TakeOver(res, this.listenersAbove).cutShort(reason, () => {});
    }
    lifecycle.workEnded();
    // Let the layers below finish now. Otherwise a client that stops reading would keep `next` from returning.
    if (!isSent(res)) realImmediate(() => endedBelow(res, turn));
  }

  /** Whether the work is overtaken. We may not see connect-timeout's error, so its flag counts too. */
  private get isOvertaken(): boolean {
    const req = this.res.req as { timedout?: unknown } | undefined;
    return this.lifecycle.wasOvertakenSince(this.turn) || req?.timedout === true;
  }

  /** Whether the response answers the error that overtook the work. Such a reply counts as a timeout's. */
  private get isAnswerToFailure(): boolean {
    return this.isOvertaken && this.res.statusCode >= 300;
  }

  private onHeaders(): void {
    if (!this.isAnswerToFailure) return;
    const { res } = this;
    for (const [name, value] of Object.entries(lastOnConnection(res))) res.setHeader(name, value);
  }

  private onGivingUp(): void {
    if (!this.lifecycle.wasCutShort && !this.isOvertaken) this.lifecycle.workEnded();
  }

  private beforeFailing(): void | Promise<void> {
    if (isClosed(this.res) || this.lifecycle.wasCutShort) return this.wait();
    // The client is waiting for the reply to this error, so `run` rejects now, and `remainder` does the
    // waiting.
    const goOn = (): void => void (this.remainder = this.wait());
    if (this.isOvertaken) return (this.lifecycle.leftBehind(), goOn());
    this.lifecycle.workEnded();
    // Code that has called `next(error)` is most often just about to return.
    return this.isOver ? this.cancel() : nextTurn().then(goOn);
  }

  /** Returns a promise only if there is something to wait for. */
  private wait(): void | Promise<void> {
    if (this.isOver) return this.cancel();
    this.startGrace();
    return new NativePromise((resolve) => {
      this.resume = resolve;
      this.review();
    });
  }

  private review(): void {
    if (this.resume === undefined || this.grace === 'cancelled') return;
    if (!this.isOver) {
      if (this.grace !== 'spent') return;
      warn(
        'CHAINWARE_WORK_ABANDONED',
        `${this.owner} let go of a request whose work showed no end in ${this.graceMs} ms after ` +
          'its connection was lost. End the response on every path, or raise graceMs.',
      );
    }
    this.cancel();
    this.resume();
  }

  /** `run` waits for the chain's own promises without a limit, so one that never settles must not go unnoticed. */
  private warnIfStuck(): void {
    const { lifecycle, res } = this;
    if (res.writableEnded && !lifecycle.wasCutShort) return;
    warn(
      'CHAINWARE_WORK_ABANDONED',
      `${this.owner} is still waiting for a promise, ${this.graceMs} ms after a timeout or a hang-up. ` +
        'Give what the handler awaits a time limit: a pool may be waiting for a connection.',
    );
  }

  private cancel(): void {
    this.grace = 'cancelled';
    if (isClosed(this.res) && !this.res.writableEnded) markReleased(this.res);
    clearTimeout(this.timer);
  }

  private get isOver(): boolean {
    const { res, lifecycle } = this;
    if (!hasEvents(res)) return true;
    if (lifecycle.hasPromisesAfter(this.turn)) return false;
    if (!lifecycle.isAtWork || this.needsNoEnd()) return true;
    // A pipe, a WebSocket and an event stream never end the response themselves. They are over when the
    // connection is.
    const isPiping = this.source !== undefined && !this.source.readableEnded;
    return isPiping || isUpgraded(res) || isEventStream(res.getHeader('Content-Type'));
  }

  private startGrace(): void {
    if (this.grace !== 'unused' || this.isOver) return;
    this.grace = 'running';
    this.timer = setTimeout(() => {
      this.grace = 'spent';
      if (this.resume) this.review();
      else this.warnIfStuck();
    }, this.graceMs).unref();
    // Tap the response again. A patch over our first tap, such as compression's, may no longer pass `end()`
    // on.
    tapOf(this.res).watchers.push(this);
    if (!this.isInExpress) return;
    // An error that overtook the work also leaves the app, and that says nothing about the work.
    const hasLeft = onLeavingApp(this.res.req, () => {
      if (this.lifecycle.wasCutShort || !this.isOvertaken) this.lifecycle.workEnded();
    });
    if (hasLeft && !this.isOvertaken) this.lifecycle.workEnded();
  }
}

/**
 * Express clears `req.next` when a request leaves the app. Once a response has begun, that is the only
 * sign of a 404, or on Express 4 of a failure, which no handler took. Returns whether it has left already.
 */
function onLeavingApp(req: Req, callback: () => void): boolean {
  let { next } = req;
  Object.defineProperty(req, 'next', {
    configurable: true,
    enumerable: true,
    get: () => next,
    set(value: Req['next']) {
      next = value;
      if (value === undefined) callback();
    },
  });
  return next === undefined;
}

/**
 * Calls `run`, which calls `next`, and settles as that does, but not before the handler has finished.
 * After a hang-up or a timeout, `next` alone may return while a route or a callback is still running.
 *
 * @example
 * const locked: Wrapper = (next) => async (req, res) => {
 *   await lock.acquire();
 *   try {
 *     await waitForWork(res, () => next(req, res));
 *   } finally {
 *     lock.release();
 *   }
 * };
 */
export async function waitForWork(
  res: ServerResponse,
  run: () => unknown,
  options: WorkOptions = {},
): Promise<void> {
  checkArgument('waitForWork', 'the second argument', run, aFunction);
  checkOptions('waitForWork', options, graceRules);
  watchPlainRoutes();
  await new Work('waitForWork', res, options.graceMs).run(run);
}
