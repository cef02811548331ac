import { stock } from '../engine';
import { withFormat, type Problem } from '../response/problem';
import { aFunction, checkOptions, optional } from '../shared/options';
import type { Wrapper } from '../types/handlers';

export interface ThrowProblemsOptions {
  /** Makes the error to throw, for an error handler that knows only the app's own class. */
  as?: (problem: Problem) => object;
}

/**
 * Makes the later wrappers throw their refusals, for the app's own error handler to answer. Each is
 * an error with `status`,
 * `expose`, `headers` and, from `validate`, `errors`. Its headers are already on the response.
 *
 * @example
 * const noAuth = new Chain(throwProblems(), timeout(5_000));
 * app.use((error, req, res, next) => res.status(error.status ?? 500).json({ error: error.message }));
 */
export function throwProblems(options: ThrowProblemsOptions = {}): Wrapper {
  checkOptions('throwProblems', options, { as: optional(aFunction) });
  const format = options.as ? { as: options.as } : 'throw';
  const wrapper: Wrapper = (next) => (req, res) => withFormat(res, format, () => next(req, res));
  return stock(wrapper, { name: 'throwProblems', facts: { formatsProblems: true } });
}
