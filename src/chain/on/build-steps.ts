/** Builds a chain and a route's steps into the one middleware that `on` gives to Express. */
import { buildMiddleware, ERROR_HANDLERS, MIDDLEWARE } from '../../engine';
import type { Blueprint } from '../../engine/mount/blueprint';
import { toExpressFunction } from '../../engine/mount/express-functions';
import type { Stack } from '../../engine/mount/origins';
import { wrapperRules } from '../../engine/mount/wrapper-checks';
import type { Link } from '../../shared/annotations';
import { checkMembers, checkOrder } from '../../shared/start-up-checks';
import type { Middleware, NextFunction } from '../../types/handlers';
import { adapt } from '../from-express';
import { isErrorStep, isWrapperStep, type ExpressStep, type Step } from './read-steps';

function passOn(_req: unknown, _res: unknown, next: NextFunction): void {
  next();
}

/** Stands in for the handler of a list that has only error handlers. */
const NO_HANDLER: ExpressStep = { ...toExpressFunction(passOn, 'passOn'), given: passOn };

/** Each error handler joins the Express functions just before it, whose failures it takes. */
function toWrappers(steps: readonly Step[]): Link[] {
  const end = steps.findIndex(isWrapperStep);
  const list = (end < 0 ? steps : steps.slice(0, end)) as ExpressStep[];
  const lists = list.some(isErrorStep) ? [list] : list.map((step) => [step]);
  const adapted = lists.map((entries) => adapt({ kind: MIDDLEWARE, entries }));
  return end < 0 ? adapted : [...adapted, steps[end] as Link, ...toWrappers(steps.slice(end + 1))];
}

export function buildSteps(
  stack: Stack,
  given: readonly Step[],
  how: Pick<Blueprint, 'under' | 'endsRoute'>,
): Middleware {
  // An error handler that comes first has no step before it to fail.
  const first = given.findIndex((step) => !isErrorStep(step));
  const steps = first < 0 ? [NO_HANDLER] : given.slice(first);
  const handlerAt = steps.findLastIndex((step) => !isErrorStep(step));
  const handler = steps[handlerAt] as ExpressStep;
  const errorHandlers = steps.slice(handlerAt + 1) as ExpressStep[];
  const wrappers = [
    ...stack.wrappers,
    ...(errorHandlers.length > 0 ? [adapt({ kind: ERROR_HANDLERS, entries: errorHandlers })] : []),
    ...toWrappers(steps.slice(0, handlerAt)),
  ];
  checkMembers(wrapperRules, wrappers);
  checkOrder(wrapperRules, wrappers);
  const blueprint = { ...stack, ...how, wrappers, handler: handler.given };
  // A wrapper among the steps, such as a transaction, must see a failure before the error handlers do.
  // With no wrapper, the steps are one list, which runs just as Express would run it.
  return steps.some(isWrapperStep)
    ? buildMiddleware(blueprint, [handler])
    : buildMiddleware(blueprint, steps as ExpressStep[], stack.wrappers);
}
