import type { ServerResponse } from 'node:http';
import onHeaders from 'on-headers';
import { answeredFrom, Lifecycle, lifecycleOf, stock, waitingIn } from '../../engine';
import { statusOf } from '../../http/errors';
import { isClosed, isUpgraded, onClose } from '../../http/response-state';
import { withFields } from '../../http/with-fields';
import { recordError } from '../../response/answered-error';
import { isThrowing, problemFormat, sendProblem } from '../../response/problem';
import { breakOffIfStalled } from '../../response/stall';
import { lastOnConnection, TakeOver } from '../../response/take-over';
import { warnUnhandled } from '../../shared/errors';
import { afterPromises, NativePromise, realTimeout } from '../../shared/natives';
import {
  aFunction,
  checkArgument,
  checkOptions,
  either,
  optional,
  rule,
} from '../../shared/options';
import { aDuration, aString } from '../../shared/rules';
import { isThenable, whenSettled } from '../../shared/thenable';
import type { Request, Wrapper } from '../../types/handlers';
import { Deadline } from './deadline';

export interface TimeoutOptions {
  /** Default: 503. */
  status?: number;
  /** The problem's `detail`. */
  message?: string;
  /**
   * With `'headers'`, the limit ends when the response begins, so that downloads and event streams run
   * on. Default: `'end'`.
   */
  until?: 'headers' | 'end';
}

/** How long the app's error handler has to answer a timeout that is thrown to it. */
const ERROR_HANDLER_MS = 1000;

const aLimit = either(
  aDuration,
  rule('Infinity', (value) => value === Infinity),
);

/** Adds `req.abortSignal`, which is made only if it is read. */
function withSignal<R extends object>(
  req: R,
  lifecycle: Lifecycle,
): R & { abortSignal: AbortSignal } {
  return Object.defineProperty(req, 'abortSignal', {
    configurable: true,
    enumerable: true,
    get: () => lifecycle.signal,
    set(this: object, abortSignal: unknown) {
      withFields(this, { abortSignal });
    },
  }) as R & { abortSignal: AbortSignal };
}

/** Returns a test of whether the headers have come up to here. A hold below only says that they have gone. */
function watchHeaders(res: ServerResponse): () => boolean {
  let hasBegun = res.headersSent;
  if (!hasBegun) onHeaders(res, () => (hasBegun = true));
  return () => hasBegun;
}

/**
 * Once this turn is over, the slow code may be the one to write, and nothing tells it from an error
 * handler. What it did will not be committed, so its reply must not look like a success.
 */
function keepErrorStatus(res: ServerResponse, status: number): void {
  afterPromises(() => {
    if (res.headersSent) return;
    onHeaders(res, () => {
      if (res.statusCode < 400) res.statusCode = status;
    });
  });
}

/**
 * Answers 503 if the code below has not finished its response after `ms`. To that code, the client has
 * then hung up. A response that has begun is broken off. It adds `req.abortSignal`, which fires then
 * and on a hang-up. The timeout nearest to the handler is the one that counts.
 *
 * @example
 * const base = new Chain(timeout(5_000, { until: 'headers' }));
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
    until: optional(rule("'headers' or 'end'", (until) => until === 'headers' || until === 'end')),
  });
  const { status = 503, message = 'The request took too long.', until } = options;

  const wrapper: Wrapper<{ abortSignal: AbortSignal }> = (next) => (req, res) => {
    const limit = typeof ms === 'function' ? ms(req) : ms;
    checkArgument('timeout', 'what the ms function returns', limit, aLimit);
    const lifecycle = lifecycleOf(res);
    const { turn } = lifecycle;
    const format = problemFormat.get(res);
    const hasBegun = until === 'headers' || isThrowing(format) ? watchHeaders(res) : () => false;
    const output = new TakeOver(res);
    const deadline = new Deadline(res, limit);

    const onHangUp = (): void => {
      if (!output.ended) lifecycle.aborted(new DOMException('The client hung up.', 'AbortError'));
    };
    const answer = (): void => {
      const text = `No response after ${limit} ms, waiting in ${waitingIn(req, res)}.`;
      const error = new DOMException(text, 'TimeoutError');
      const send = (how: typeof format): void => {
        if (isClosed(res)) return;
        recordError(res, error);
        answeredFrom(res, turn, error);
        problemFormat.set(res, how);
        sendProblem(res, status, message, lastOnConnection(res));
      };
      if (!isThrowing(format) || isClosed(res) || hasBegun()) {
        return output.cutShort(error, () => send(format));
      }
      output.makeWay(error);
      keepErrorStatus(res, status);
      realTimeout(() => {
        if (!output.ended) output.cutShort(error, () => send(undefined));
      }, ERROR_HANDLER_MS).unref();
      send(format);
    };

    if (isClosed(res)) onHangUp();
    let work: unknown;
    try {
      work = next(withSignal(req, lifecycle), res);
    } finally {
      if (!isThenable(work)) deadline.end();
    }
    if (!isThenable(work)) return undefined;
    if (!isClosed(res)) onClose(res, onHangUp);

    return new NativePromise<void>((resolve, reject) => {
      let hasAnswered = false;
      const leave = (): void => {
        if (output.ended && !hasAnswered && limit !== Infinity) breakOffIfStalled(res, limit);
        resolve(deadline.end());
      };
      const fail = (error: unknown): void => {
        if (lifecycle.isFromCut(error)) return leave();
        if (hasAnswered) return warnUnhandled('A request failed after it had timed out', error);
        reject(error);
        deadline.end();
      };
      deadline.start(() => {
        if (output.ended) return breakOffIfStalled(res);
        if (isUpgraded(res) || (until === 'headers' && hasBegun())) return;
        try {
          answer();
          leave();
        } catch (error) {
          fail(error);
        }
        hasAnswered = true;
      });
      whenSettled(work, leave, fail);
    });
  };
  return stock(wrapper, { name: 'timeout', facts: { refuses: ms === Infinity ? [] : [status] } });
}
