import { warnUnhandled } from '../core/errors';
import { NativePromise } from '../core/natives';
import { aFunction, checkArgument, checkOptions, either, optional, rule } from '../core/options';
import { isThenable } from '../core/thenable';
import { lifecycleOf, waitingIn } from '../server/engine';
import { statusOf } from '../server/error-kinds';
import { withFields } from '../server/fields';
import { slot } from '../server/record';
import { isClosed, isUpgraded, onClose } from '../server/response/done';
import type { Request, Wrapper } from '../server/types';
import { aDuration, aString } from '../shared/rules';
import { recordError } from './answered-error';
import { problemFormat, sendProblem } from './problem';
import { TakeOver } from './response/take-over';
import { stock } from './stock';

export interface TimeoutOptions {
  /** Default: 503. */
  status?: number;
  /** The problem's `detail`. */
  message?: string;
}

const aLimit = either(
  aDuration,
  rule('Infinity', (value) => value === Infinity),
);

/** The time limit that a request is under. A nearer `timeout` pauses it. */
class Deadline {
  private timer: NodeJS.Timeout | undefined;
  private paused = false;
  private expire: (() => void) | undefined;

  constructor(
    readonly ms: number,
    readonly controller: AbortController,
  ) {}

  start(expire: () => void): void {
    this.expire = expire;
    if (!this.paused && this.ms !== Infinity) this.timer = setTimeout(expire, this.ms);
  }

  stop(): void {
    clearTimeout(this.timer);
    this.expire = undefined;
  }

  pause(): void {
    clearTimeout(this.timer);
    this.paused = true;
  }

  resume(): void {
    clearTimeout(this.timer);
    this.paused = false;
    if (this.expire) this.start(this.expire);
  }
}

/** Node makes a signal when it is first read, which costs as much as all the rest of this wrapper. */
function addSignal<R extends object>(
  req: R,
  controller: AbortController,
): R & { abortSignal: AbortSignal } {
  return Object.defineProperty(req, 'abortSignal', {
    configurable: true,
    enumerable: true,
    get: () => controller.signal,
    set(this: object, abortSignal: unknown) {
      withFields(this, { abortSignal });
    },
  }) as R & { abortSignal: AbortSignal };
}

const deadlines = slot<Deadline>('deadline');

/**
 * Answers 503 if the code below has not finished its response after `ms`, and ignores what that code
 * writes later. A response that has begun is broken off. It adds `req.abortSignal`, which fires then
 * and on a hang-up. The timeout nearest to the handler is the one that counts.
 *
 * @example
 * const base = new Chain(timeout(5_000));
 * app.get('/report', base.append(timeout(60_000)).thenFunc(report));
 */
export function timeout(
  ms: number | ((req: Request) => number),
  options: TimeoutOptions = {},
): Wrapper<{ abortSignal: AbortSignal }> {
  checkArgument('timeout', 'ms', ms, either(aLimit, aFunction));
  checkOptions('timeout', options, {
    status: optional(rule('a 4xx or 5xx status', (status) => statusOf({ status }) !== undefined)),
    message: optional(aString),
  });
  const { status = 503, message = 'The request took too long.' } = options;

  const wrapper: Wrapper<{ abortSignal: AbortSignal }> = (next) => (req, res) => {
    const limit = typeof ms === 'function' ? ms(req) : ms;
    checkArgument('timeout', 'what the ms function returns', limit, aLimit);
    const outer = deadlines.get(res);
    const controller = outer?.controller ?? new AbortController();
    const deadline = new Deadline(limit, controller);
    deadlines.set(res, deadline);
    const takeOver = new TakeOver(res);
    const lifecycle = lifecycleOf(res);
    const format = problemFormat.get(res);

    const abort = (reason: DOMException): void => {
      lifecycle.aborted(reason);
      controller.abort(reason);
    };
    const hangUp = (): void => {
      if (!takeOver.ended) abort(new DOMException('The client hung up.', 'AbortError'));
    };
    const leave = (): void => {
      deadline.stop();
      deadlines.set(res, outer);
      outer?.resume();
    };
    const expire = (): void => {
      const text = `No response after ${limit} ms, waiting in ${waitingIn(req, res)}.`;
      const error = new DOMException(text, 'TimeoutError');
      if (!isClosed(res)) recordError(res, error);
      takeOver.answer(() => {
        if (isClosed(res)) return;
        problemFormat.set(res, format);
        // The handler may still read this connection, or fail and have Express destroy it.
        sendProblem(res, status, message, req.httpVersionMajor < 2 ? { Connection: 'close' } : {});
      });
      abort(error);
    };

    outer?.pause();
    if (isClosed(res)) hangUp();
    let pending: unknown;
    try {
      pending = next(addSignal(req, controller), res);
    } finally {
      if (!isThenable(pending)) leave();
    }
    if (!isThenable(pending)) return undefined;
    if (!isClosed(res)) onClose(res, hangUp);

    let expired = false;
    const expiry = new NativePromise<void>((resolve, reject) => {
      deadline.start(() => {
        if (takeOver.ended || isUpgraded(res)) return;
        expired = true;
        try {
          resolve(expire());
        } catch (error) {
          reject(error);
        }
      });
    });
    const work = pending.then(undefined, (error: unknown) => {
      if (lifecycle.isOwnAbort(error)) return;
      if (!expired) throw error;
      warnUnhandled('A request failed after it had timed out', error);
    });
    return NativePromise.race([work, expiry]).finally(leave);
  };
  return stock(wrapper, { name: 'timeout' });
}
