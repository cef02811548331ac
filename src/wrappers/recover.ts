import { validateHeaderName, validateHeaderValue } from 'node:http';
import { aFunction, checkOptions, optional } from '../core/options';
import { lifecycleOf } from '../server/engine';
import { isFromUpstream, statusOf } from '../server/error-kinds';
import type { Request, Response, Wrapper } from '../server/types';
import { notify } from '../shared/callbacks';
import type { HeaderValues } from '../shared/fixed-headers';
import { after } from './after';
import { recordError } from './answered-error';
import { isLogged } from './logger';
import { ProblemError, problemFormat, sendProblem } from './problem';
import { stock } from './stock';

export interface RecoverOptions {
  /**
   * Hears of each failure, and is not waited for. Without it, a 5xx failure goes to `console.error`
   * unless a `logger` above will record it.
   */
  onError?: (error: unknown, req: Request, res: Response) => unknown;
}

/** The headers that an error asks for, less those that would throw or misdescribe our body. */
function usable(headers: unknown): HeaderValues {
  const entries = Object.entries(Object(headers) as Record<string, string>).filter(
    ([name, value]) => {
      try {
        validateHeaderName(name);
        validateHeaderValue(name, value);
        return !/^(?:(?:content|transfer)-encoding|trailer)$/i.test(name);
      } catch {
        return false;
      }
    },
  );
  return typeof headers === 'object' ? Object.fromEntries(entries) : {};
}

/**
 * Answers any failure below it with problem JSON. It honours the `status`, `expose` and `headers` of
 * http-errors, and hides the text of a 5xx. An error about another service's reply is a 500.
 * After the first byte it breaks the connection instead. What `throwProblems` leaves to the app's own
 * error handler goes on to it.
 *
 * @example
 * new Chain(logger(), recover({ onError: (error) => sentry.captureException(error) }));
 */
export function recover(options: RecoverOptions = {}): Wrapper {
  checkOptions('recover', options, { onError: optional(aFunction) });
  const { onError } = options;

  function answer(error: unknown, req: Request, res: Response): void {
    if (lifecycleOf(res).isFromCut(error)) return;
    if (error instanceof ProblemError) throw error;
    const own = statusOf(error);
    const status = own ?? 500;
    const { expose = status < 500, message, headers } = Object(error) as Record<string, unknown>;
    const started = res.headersSent;
    const isForApp = problemFormat.get(res) === 'throw';
    recordError(res, error);
    if (onError) notify("recover()'s onError", () => onError(error, req, res));
    else if ((status >= 500 || started) && !isLogged(res) && !isForApp) console.error(error);
    if (res.headersSent && !started) return;
    if (isForApp) throw error;
    const mayShow = expose === true && !isFromUpstream(error);
    const detail = mayShow && typeof message === 'string' ? message : undefined;
    sendProblem(res, status, detail, own === undefined ? {} : usable(headers));
  }

  const wrapper: Wrapper = (next) => (req, res) =>
    after(
      () => next(req, res),
      undefined,
      (error) => answer(error, req, res),
    );
  return stock(wrapper, { name: 'recover' });
}
