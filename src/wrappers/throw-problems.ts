import type { Wrapper } from '../server/types';
import { withFormat } from './problem';
import { stock } from './stock';

/**
 * Has the refusals below it thrown, for the app's own error handler. Each is an error with `status`,
 * `expose`, `headers` and, from `validate`, `errors`. Its headers are already on the response.
 *
 * @example
 * const noAuth = new Chain(throwProblems(), timeout(5_000));
 * app.use((error, req, res, next) => res.status(error.status ?? 500).json({ error: error.message }));
 */
export function throwProblems(): Wrapper {
  const wrapper: Wrapper = (next) => (req, res) => withFormat(res, 'throw', () => next(req, res));
  return stock(wrapper, { name: 'throwProblems', facts: { formatsProblems: true } });
}
