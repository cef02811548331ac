/** The one place that decides both whether a request's work is committed, and whether its reply stands. */
import type { ServerResponse } from 'node:http';
import { lifecycleOf } from '../engine';
import { statusFor } from '../http/errors';
import { currentHold, isClosed } from '../http/response-state';
import { errorOf } from './answered-error';
import type { Holding } from './holding';
import type { ObservedResponse } from './observe';

/** How a request went, for `release`. */
export interface Outcome {
  /** No error, timeout or hang-up, and a status below 400: the time to commit. */
  ok: boolean;
  error?: unknown;
  status: number;
  aborted: boolean;
}

export interface Evidence {
  readonly seen: ObservedResponse;
  readonly hold: Holding | undefined;
  /** What `next` failed with. */
  readonly thrown: unknown;
  /** An error that went to Express's error handlers, and so was never thrown by `next`. */
  readonly handled: unknown;
}

export interface Verdict {
  readonly outcome: Outcome;
  /** What the request fails with. A reply that is held is then discarded. */
  readonly failure: unknown;
}

export function verdictOn(res: ServerResponse, { seen, hold, thrown, handled }: Evidence): Verdict {
  const lifecycle = lifecycleOf(res);
  const { wasCutShort } = lifecycle;
  const own = lifecycle.isFromCut(thrown) ? undefined : thrown;
  // `recover` below, `timeout` above or an error handler may have answered a failure.
  const error = own ?? errorOf(res) ?? thrown ?? handled;
  const aborted = hold && !wasCutShort ? isClosed(res) : seen.aborted;
  // An error handler's redirect is sent. A success that the handler began before it failed is discarded, since
  // the work is rolled back.
  const isHeld = hold !== undefined && currentHold.get(res) === hold && !aborted && !wasCutShort;
  const isLie = isHeld && error !== undefined && res.statusCode < 400 && !hold.answersFailure;
  const isUnanswered = isLie || (own !== undefined && !res.headersSent && !wasCutShort);
  const status = isUnanswered ? statusFor(error, res) : seen.status;
  const ok = error === undefined && !aborted && !wasCutShort && status < 400;
  return {
    outcome: { ok, error, status, aborted },
    failure: thrown ?? (isLie ? error : undefined),
  };
}
