/** Reads what follows the path in `on(router).post(path, upload, check, handler)`. */
import { isFactory, notesOf, type Link } from '../core/annotations';
import { callIt } from '../core/checks';
import { describe, mistake } from '../core/errors';
import { membersOf } from '../core/list';
import { dialect } from './dialect';
import { fromExpress, fromExpressError } from './from-express';
import type { ExpressHandler } from './types';

/** Express sorts functions by their number of parameters, and so do we. */
const hasArity = (step: unknown, arity: number): boolean =>
  typeof step === 'function' && step.length === arity;

const isErrorHandler = (step: unknown): boolean => hasArity(step, 4);
const isForExpress = (step: unknown): boolean => hasArity(step, 3) || isErrorHandler(step);

/**
 * A function of one parameter is taken for a wrapper, and is called at start-up. If it was an uncalled
 * factory, what it returns is refused then. So a wrong guess never lets a request by.
 */
function faultOf(step: unknown): string | undefined {
  if (membersOf(dialect, step)) return undefined;
  if (typeof step !== 'function') {
    return `is ${describe(step)}. Pass a wrapper, a chain, Express middleware or an array of it.`;
  }
  if (isFactory(step)) return `is a factory. Call it: write ${step.name}(), not ${step.name}.`;
  if (step.length === 1 || isForExpress(step)) return undefined;
  return (
    `has ${step.length} parameters, so its kind cannot be told. Wrap middleware in fromExpress(), ` +
    `and a wrapper in new Chain(). A handler goes last. ${callIt(step.name || 'it')}`
  );
}

/** Each error handler joins the Express functions just before it, whose failures it takes. */
function toWrappers(owner: string, steps: readonly unknown[]): Link[] {
  const wrappers: Link[] = [];
  let list: ExpressHandler[] = [];
  const endList = (): void => {
    if (list.some(isErrorHandler)) wrappers.push(fromExpress(list));
    else wrappers.push(...list.map((middleware) => fromExpress(middleware)));
    list = [];
  };
  steps.forEach((step, index) => {
    const fault =
      isErrorHandler(step) && list.length === 0
        ? 'is an error handler that follows no Express middleware. Put it after the handler.'
        : faultOf(step);
    if (fault !== undefined) {
      const name = typeof step === 'function' ? ` (${notesOf(step as Link).name})` : '';
      mistake(`step ${index + 1}${name} given to ${owner}() ${fault}`);
    }
    if (isForExpress(step)) return list.push(step as ExpressHandler);
    endList();
    wrappers.push(...(membersOf(dialect, step) ?? [step as Link]));
  });
  endList();
  return wrappers;
}

/** As in Express, arrays are spread, and error handlers after the handler cover the whole list. */
export function readSteps(
  owner: string,
  given: readonly unknown[],
): { wrappers: Link[]; handler: unknown } {
  const list = given.flat(Infinity);
  // With nothing but error handlers, the first is refused as the handler.
  const at = Math.max(
    0,
    list.findLastIndex((step) => !isErrorHandler(step)),
  );
  const errorHandlers = list.slice(at + 1) as never[];
  const rescue = errorHandlers.length > 0 ? [fromExpressError(errorHandlers)] : [];
  return { wrappers: [...rescue, ...toWrappers(owner, list.slice(0, at))], handler: list[at] };
}
