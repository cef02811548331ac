import { stock } from '../engine';
import { type Problem, withFormat } from '../response/problem';
import { aFunction, checkArgument } from '../shared/options';
import type { Request, Response, Wrapper } from '../types/handlers';

/**
 * Has `render` write the body of every refusal, and every error that `recover` answers, in the
 * rest of the chain. The status and the
 * headers are set, but for `Content-Type`. If `render` fails, the usual problem JSON is sent.
 *
 * @example
 * const ours = formatProblems(({ status, title }, req, res) => res.json({ code: status, error: title }));
 * const noAuth = new Chain(ours).extend(classic());
 */
export function formatProblems(
  render: (problem: Problem, req: Request, res: Response) => unknown,
): Wrapper {
  checkArgument('formatProblems', 'render', render, aFunction);
  const wrapper: Wrapper = (next) => (req, res) =>
    withFormat(
      res,
      (problem) => render(problem, req, res),
      () => next(req, res),
    );
  return stock(wrapper, { name: 'formatProblems', facts: { formatsProblems: true } });
}
