import { lifecycleOf, stock } from '../../engine';
import { statusOf } from '../../http/errors';
import { isClosed, onClose } from '../../http/response-state';
import { breakOffIfStalled } from '../../response/stall';
import { warnUnhandled } from '../../shared/errors';
import { NativePromise } from '../../shared/natives';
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
import { tryMaybeAsync } from '../../shared/try-async';
import type { Request, Response, Wrapper } from '../../types/handlers';
import { Deadline } from './deadline';

import { withAbortSignal } from './abort-signal';
import { TimeoutAnswer, type TimeoutOptions } from './answer';

const aLimit = either(
  aDuration,
  rule('Infinity', (value) => value === Infinity),
);

/** Waits for `work`, and answers in its place if the deadline comes first. */
function race(
  res: Response,
  work: PromiseLike<unknown>,
  deadline: Deadline,
  answer: TimeoutAnswer,
): Promise<void> {
  return new NativePromise<void>((resolve, reject) => {
    let hasAnswered = false;
    const leave = (): void => {
      if (answer.hasEnded && !hasAnswered && deadline.ms !== Infinity)
        breakOffIfStalled(res, deadline.ms);
      resolve(deadline.end());
    };
    const fail = (error: unknown): void => {
      if (lifecycleOf(res).isFromCut(error)) return leave();
      if (hasAnswered) return warnUnhandled('A request failed after it had timed out', error);
      reject(error);
      deadline.end();
    };
    deadline.start(() => {
      if (answer.hasEnded) return breakOffIfStalled(res);
      if (answer.isExempt) return;
      tryMaybeAsync(() => answer.send(deadline.ms), leave, fail);
      hasAnswered = true;
    });
    void whenSettled(work, leave, fail);
  });
}

/**
 * Answers 503 if the rest of the chain has not finished its response after `ms`. What the handler writes
 * after that is ignored, and a response that has begun is broken off. It adds `req.abortSignal`, which
 * fires then, and also if the client hangs up. Of several timeouts, the one nearest to the handler counts.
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
  const { status = 503, message = 'The request took too long.', until = 'end' } = options;
  const settings = { status, message, until };

  const wrapper: Wrapper<{ abortSignal: AbortSignal }> = (next) => (req, res) => {
    const limit = typeof ms === 'function' ? ms(req) : ms;
    checkArgument('timeout', 'what the ms function returns', limit, aLimit);
    const lifecycle = lifecycleOf(res);
    const answer = new TimeoutAnswer(req, res, settings);
    const deadline = new Deadline(res, limit);
    const onHangUp = (): void => {
      if (!answer.hasEnded)
        lifecycle.aborted(new DOMException('The client hung up.', 'AbortError'));
    };

    if (isClosed(res)) onHangUp();
    let work: unknown;
    try {
      work = next(withAbortSignal(req, lifecycle), res);
    } finally {
      if (!isThenable(work)) deadline.end();
    }
    // A response that was sent at once needs no timer and no listener.
    if (!isThenable(work)) return undefined;
    if (!isClosed(res)) onClose(res, onHangUp);
    return race(res, work, deadline, answer);
  };
  return stock(wrapper, { name: 'timeout', facts: { refuses: ms === Infinity ? [] : [status] } });
}
