/** Reads what follows the path in `on(router).post(path, upload, check, handler)`. */
import type { ExpressFunction } from '../../engine';
import { markOf } from '../../engine/mount/blueprint';
import { toExpressFunction, toHandler } from '../../engine/mount/express-functions';
import { wrapperRules } from '../../engine/mount/wrapper-checks';
import { mustAnswer } from '../../http/express-internals';
import { hasNotes, isFactory, notesOf, type Link } from '../../shared/annotations';
import { describe, mistake } from '../../shared/errors';
import { membersOf } from '../../shared/immutable-list';

/** A step that is Express middleware, a handler or an error handler. `given` is what the user passed. */
export type ExpressStep = ExpressFunction & { readonly given: object };

/** A chain among the steps is read as its wrappers. */
export type Step = Link | ExpressStep;

export const isWrapperStep = (step: Step): step is Link => typeof step === 'function';

export const isErrorStep = (step: Step): step is ExpressStep & { forErrors: true } =>
  !isWrapperStep(step) && step.forErrors;

const isErrorHandler = (step: unknown): boolean => typeof step === 'function' && step.length === 4;

/**
 * A function of one parameter is taken for a wrapper, and is called at start-up. If it was an uncalled
 * factory, what it returns is refused then. So a wrong guess never lets a request by.
 */
const isWrapper = (step: CallableFunction): boolean =>
  step.length === 1 || (hasNotes(step) && !markOf(step));

function readStep(step: unknown, what: string): readonly Step[] {
  const members = membersOf(wrapperRules, step);
  if (members) return members;
  if (typeof step !== 'function') {
    mistake(
      `${what} is ${describe(step)}. Pass a wrapper, a chain, Express middleware or an array of it.`,
    );
  }
  if (isFactory(step)) {
    mistake(`${what} is a factory. Call it: write ${step.name}(), not ${step.name}.`);
  }
  if (isWrapper(step)) return [step as Link];
  return [{ ...toExpressFunction(step, what), given: step, mayBeFactory: mustAnswer(step.length) }];
}

/** As in Express, arrays are spread. The last function that is no error handler is the handler. */
export function readSteps(owner: string, given: readonly unknown[]): Step[] {
  const list = given.flat(Infinity);
  if (list.length === 0) toHandler(owner, undefined);
  const handlerAt = list.findLastIndex((step) => !isErrorHandler(step));
  const steps: Step[] = [];
  for (const [index, step] of list.entries()) {
    const name = typeof step === 'function' ? ` (${notesOf(step as Link).name})` : '';
    const what = `step ${index + 1}${name} given to ${owner}()`;
    const previous = steps.at(-1);
    if (isErrorHandler(step) && previous && isWrapperStep(previous)) {
      mistake(
        `${what} is an error handler that follows a wrapper. It could not take the request past ` +
          'a wrapper that has failed. Put it after the handler.',
      );
    }
    if (index === handlerAt) steps.push({ ...toHandler(owner, step), given: step as object });
    else steps.push(...readStep(step, what));
  }
  return steps;
}
