import { lifecycleOf, stock } from '../engine';
import { headersFor, isFromUpstream, statusFor, statusOf } from '../http/errors';
import { recordError } from '../response/answered-error';
import { isThrowing, isThrownProblem, problemFormat, sendProblem } from '../response/problem';
import { notify } from '../shared/callbacks';
import { aFunction, checkOptions, optional } from '../shared/options';
import { tryMaybeAsync } from '../shared/try-async';
import type { Request, Response, Wrapper } from '../types/handlers';
import { isLogged } from './logger/logger';

export interface RecoverOptions {
  /**
   * Hears of each failure, and is not waited for. Without it, a 5xx failure goes to `console.error`
   * unless a `logger` above will record it.
   */
  onError?: (error: unknown, req: Request, res: Response) => unknown;
}

/**
 * Answers any error from the rest of the chain with a JSON problem (RFC 9457). It uses the error's
 * `status` and `headers` as Express does, and hides the message of a 5xx. If the response has already
 * begun, it breaks the connection off. With `throwProblems`, errors go on to the app's own error handler.
 *
 * @example
 * new Chain(logger(), recover({ onError: (error) => sentry.captureException(error) }));
 */
export function recover(options: RecoverOptions = {}): Wrapper {
  checkOptions('recover', options, { onError: optional(aFunction) });
  const { onError } = options;

  function answer(error: unknown, req: Request, res: Response): void {
    if (lifecycleOf(res).isFromCut(error)) return;
    if (isThrownProblem(error)) throw error;
    const status = statusFor(error, res);
    const { expose = (statusOf(error) ?? 500) < 500, message } = Object(error) as Record<
      string,
      unknown
    >;
    const started = res.headersSent;
    const isForApp = isThrowing(problemFormat.get(res));
    recordError(res, error);
    if (onError) notify("recover()'s onError", () => onError(error, req, res));
    else if ((status >= 500 || started) && !isLogged(res) && !isForApp) console.error(error);
    if (res.headersSent && !started) return;
    if (isForApp) throw error;
    const mayShow = expose === true && !isFromUpstream(error);
    const detail = mayShow && typeof message === 'string' ? message : undefined;
    sendProblem(res, status, detail, headersFor(error));
  }

  const wrapper: Wrapper = (next) => (req, res) =>
    tryMaybeAsync(
      () => next(req, res),
      undefined,
      (error) => answer(error, req, res),
    );
  return stock(wrapper, { name: 'recover' });
}
