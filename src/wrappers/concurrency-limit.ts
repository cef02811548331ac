import { lifecycleOf, stock, watchPlainRoutes } from '../engine';
import { isClosed, onClose } from '../http/response-state';
import { watchLikelyEnd } from '../response/likely-end';
import { sendProblem } from '../response/problem';
import { graceRules, Work, type WorkOptions } from '../response/work';
import { checkOptions, optional } from '../shared/options';
import { aWholeNumber } from '../shared/rules';
import { Semaphore } from '../shared/semaphore';
import { andThen } from '../shared/thenable';
import { finallyMaybeAsync } from '../shared/try-async';
import type { Handler, Wrapper } from '../types/handlers';

export interface ConcurrencyLimitOptions extends WorkOptions {
  /** How many requests may be in progress. */
  max: number;
  /** How many more may wait for a slot. Default: 0. */
  queue?: number;
  /** Default: 1. */
  retryAfterSeconds?: number;
}

/**
 * Answers 429 when `max` requests are in progress and the queue is full. All the handlers that share
 * an instance share its limit. A request counts until its handler has finished, even if its client has hung up.
 *
 * @example
 * const reports = auth.append(concurrencyLimit({ max: 4, queue: 20 }));
 */
export function concurrencyLimit(options: ConcurrencyLimitOptions): Wrapper {
  checkOptions('concurrencyLimit', options, {
    max: aWholeNumber(1),
    queue: optional(aWholeNumber(0)),
    retryAfterSeconds: optional(aWholeNumber(0)),
    ...graceRules,
  });
  const { max, queue = 0, retryAfterSeconds = 1, graceMs } = options;
  watchPlainRoutes();
  const slots = new Semaphore(max);
  // A request that meets this instance twice would otherwise wait for its own slot.
  const holders = new WeakSet<object>();

  const wrapper: Wrapper = (next) => {
    const run: Handler = (req, res) => {
      holders.add(res);
      let work: Work | undefined;
      return finallyMaybeAsync(
        () => {
          work = new Work('concurrencyLimit', res, graceMs, () => hasLikelyEnded());
          const hasLikelyEnded = watchLikelyEnd(res, () => work?.reviewSoon());
          return work.run(() => next(req, res));
        },
        () => {
          holders.delete(res);
          void andThen(work?.remainder, () => slots.release());
        },
      );
    };
    return (req, res) => {
      if (holders.has(res)) return next(req, res);
      if (slots.tryAcquire()) return run(req, res);
      if (isClosed(res)) return lifecycleOf(res).workEnded();
      if (slots.waiting >= queue) {
        return sendProblem(res, 429, 'Too many requests are in progress.', {
          'Retry-After': retryAfterSeconds,
        });
      }
      return slots
        .wait((leave) => onClose(res, leave))
        .then((admitted) => {
          if (!admitted) return undefined;
          // A timeout may have answered it in the meantime.
          return res.writableEnded || isClosed(res) ? slots.release() : run(req, res);
        });
    };
  };
  return stock(wrapper, { name: 'concurrencyLimit', facts: { refuses: [429] } });
}
