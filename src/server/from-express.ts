import { note } from '../core/annotations';
import { checkDepth } from '../core/checks';
import { mistake } from '../core/errors';
import { buildNested, type Adapted, type Step } from './engine';
import { toEntry } from './entries';
import type { Defaults, ExpressHandler, Wrapper } from './types';

/** Error handlers fit as `CallableFunction`, so that inline middleware still gets its types. */
type ExpressList = readonly (ExpressHandler | CallableFunction | ExpressList)[];

function adapt(name: string, adapts: Adapted): Wrapper {
  // A chain runs the entries itself. This body is for composition by hand.
  const byHand = (next: Step): Step => buildNested([wrapper], next);
  const wrapper = note(byHand, { name, adapts, side: 'server' });
  return wrapper as unknown as Wrapper;
}

/**
 * Turns Express or Connect middleware into a wrapper. An array, nested or not, runs as Express would
 * run it, error handlers included.
 *
 * @example
 * const base = new Chain(fromExpress(helmet()), fromExpress([cors(), express.json()]));
 */
export function fromExpress<
  Params = Defaults['params'],
  ResBody = Defaults['body'],
  ReqBody = Defaults['body'],
  Query = Defaults['query'],
  Locals extends Defaults['locals'] = Defaults['locals'],
>(
  middleware: ExpressHandler<unknown, Params, ResBody, ReqBody, Query, Locals> | ExpressList,
): Wrapper;
export function fromExpress(middleware: unknown, ...more: unknown[]): Wrapper {
  // `list.map(fromExpress)` passes an index too.
  if (more.length > 0 && typeof more[0] !== 'number') {
    mistake('fromExpress() takes one function or one array. Write fromExpress([a, b]).');
  }
  const list = ([middleware] as unknown[]).flat(Infinity);
  checkDepth(list.length);
  const entries = list.map((item, index) =>
    toEntry(
      item,
      `${Array.isArray(middleware) ? `item ${index + 1}` : 'what was'} given to fromExpress()`,
    ),
  );
  const name = list.map((item) => (item as CallableFunction).name || 'anonymous').join('+');
  if (entries.length > 0 && entries.every(({ forErrors }) => forErrors)) {
    mistake(
      `fromExpress() was given only an error handler (${name}), which would never run. ` +
        'Use fromExpressError().',
    );
  }
  return adapt(name || 'empty', { kind: 'series', entries });
}

/**
 * Turns an `(err, req, res, next)` function into a wrapper that handles the failures below it. It
 * goes before what it covers, where in Express it would go after.
 *
 * @example
 * new Chain(fromExpressError(errorHandler), auth).then(router);
 */
export function fromExpressError<
  Params = Defaults['params'],
  ResBody = Defaults['body'],
  ReqBody = Defaults['body'],
  Query = Defaults['query'],
  Locals extends Defaults['locals'] = Defaults['locals'],
>(
  handler: (
    error: Defaults['body'],
    ...rest: Parameters<ExpressHandler<unknown, Params, ResBody, ReqBody, Query, Locals>>
  ) => unknown,
): Wrapper {
  const entry = toEntry(handler, 'what was given to fromExpressError()');
  const entries = [{ ...entry, forErrors: true }] as Adapted['entries'];
  return adapt(handler.name || 'anonymous', { kind: 'rescue', entries });
}
