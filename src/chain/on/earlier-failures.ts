/**
 * Express gives an error handler in a `use` list the failures from earlier in the app too. Those go
 * past a chain, as they go past any middleware, so each handler is also mounted on its own.
 */
import { hasFailedWith, type ErrorFn, type Req } from '../../engine';
import { blueprintOf } from '../../engine/mount/blueprint';
import { slot } from '../../http/request-slots';
import { isThenable } from '../../shared/thenable';
import type { Middleware, NextFunction } from '../../types/handlers';
import { isErrorStep, isWrapperStep, type Step } from './read-steps';

/** The steps that come before the error handler that has forgiven a failure. */
const passed = slot<readonly object[]>('passedSteps');

/** After a forgiven failure, the Express functions before its handler are skipped. Wrappers never are. */
export const skippable = (steps: readonly Step[]): Step[] =>
  steps.map((step) => {
    if (isWrapperStep(step)) return step;
    const own: Step = { ...step, isSkipped: (res) => passed.get(res)?.includes(own) === true };
    return own;
  });

/** Express's error handlers for `steps`, which `mounted` runs. They take the requests that `isFor` picks. */
export function earlierFailureHandlers(
  steps: readonly Step[],
  mounted: Middleware,
  isFor: (req: Req) => boolean = () => true,
): ErrorFn[] {
  const mount = blueprintOf(mounted)?.mount;
  return steps.flatMap((step, index): ErrorFn | [] => {
    if (!isErrorStep(step)) return [];
    return (error, req, res, next) => {
      // The list has seen its own failures, and its chain's are not for it.
      if (hasFailedWith(mount, error, res) || !isFor(req)) return next(error);
      const goOn: NextFunction = (signal) => {
        if (signal && signal !== 'route') return next(signal);
        const outer = passed.get(res);
        passed.set(res, steps.slice(0, index + 1));
        mounted(req, res, (onward) => {
          passed.set(res, outer);
          next(onward);
        });
      };
      const result = step.fn(error, req, res, goOn);
      if (!isThenable(result)) return undefined;
      return result.then(undefined, (reason) => goOn(reason || new Error('Rejected promise')));
    };
  });
}
