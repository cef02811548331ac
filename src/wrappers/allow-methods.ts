import { stock } from '../engine';
import { sendProblem } from '../response/problem';
import { checkArgument } from '../shared/options';
import { aToken } from '../shared/rules';
import type { Wrapper } from '../types/handlers';

/** Answers any other method with 405 and `Allow`. Allowing GET allows HEAD. */
export function allowMethods(...methods: string[]): Wrapper {
  for (const method of methods.length > 0 ? methods : [undefined]) {
    checkArgument('allowMethods', 'each of one or more methods', method, aToken);
  }
  const upper = methods.map((method) => method.toUpperCase());
  const allowed = new Set(
    upper.flatMap((method) => (method === 'GET' ? [method, 'HEAD'] : method)),
  );
  const headers = { Allow: [...allowed].join(', ') };
  const wrapper: Wrapper = (next) => (req, res) =>
    allowed.has(req.method) ? next(req, res) : sendProblem(res, 405, undefined, headers);
  return stock(wrapper, { name: 'allowMethods', facts: { methods: [...allowed] } });
}
