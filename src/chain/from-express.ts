import { buildNested, ERROR_HANDLERS, MIDDLEWARE } from '../engine';
import type { Adapted, ExpressFunction, NodeHandler } from '../engine';
import { toExpressFunction } from '../engine/mount/express-functions';
import { wrapperRules } from '../engine/mount/wrapper-checks';
import { note, notesOf, type Link } from '../shared/annotations';
import { mistake } from '../shared/errors';
import { checkDepth, checkOrder } from '../shared/start-up-checks';
import type { Defaults, ExpressHandler, Wrapper } from '../types/handlers';

/** Error handlers fit as `CallableFunction`, so that inline middleware still gets its types. */
type ExpressList = readonly (ExpressHandler | CallableFunction | ExpressList)[];

/** `list.map(owner)` passes an index too. */
function entriesOf(owner: string, given: unknown, more: unknown[]): ExpressFunction[] {
  if (more.length > 0 && typeof more[0] !== 'number') {
    mistake(`${owner}() takes one function or one array. Write ${owner}([a, b]).`);
  }
  const list = [given].flat(Infinity);
  checkDepth(list.length);
  return list.map((item, index) =>
    toExpressFunction(
      item,
      `${Array.isArray(given) ? `item ${index + 1}` : 'what was'} given to ${owner}()`,
    ),
  );
}

const nameOf = (entries: readonly ExpressFunction[]): string =>
  entries.map(({ name }) => name).join('+') || 'empty';

type ErrorHandler<Params, ResBody, ReqBody, Query, Locals extends Defaults['locals']> = (
  error: Defaults['body'],
  ...rest: Parameters<ExpressHandler<unknown, Params, ResBody, ReqBody, Query, Locals>>
) => unknown;

/** The wrapper that runs these Express functions. */
export function adapt(adapts: Adapted): Wrapper {
  // What `annotate` has said of the middleware holds for the wrapper.
  const middleware = adapts.entries.flatMap(({ fn, forErrors }) =>
    forErrors ? [] : (fn as unknown as Link),
  );
  checkOrder({ ...wrapperRules, noun: 'middleware' }, middleware);
  const all = (key: 'tags' | 'after'): string[] => [
    ...new Set(middleware.flatMap((fn) => notesOf(fn)[key])),
  ];
  const name = nameOf(adapts.entries);
  // A chain runs the entries itself. This body is for composition by hand.
  const byHand = (next: NodeHandler): NodeHandler => buildNested([wrapper], next);
  const wrapper = note(byHand, {
    name,
    tags: all('tags'),
    after: all('after'),
    adapts,
    side: 'server',
  });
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
  const entries = entriesOf('fromExpress', middleware, more);
  if (entries.length > 0 && entries.every(({ forErrors }) => forErrors)) {
    mistake(
      `fromExpress() was given only an error handler (${nameOf(entries)}), which would never run. ` +
        'Use fromExpressError(), which takes one or an array.',
    );
  }
  return adapt({ kind: MIDDLEWARE, entries });
}

/**
 * Turns an `(err, req, res, next)` function into a wrapper that handles the errors of the rest of the chain. It
 * goes before what it covers, where in Express it would go after. Give several as one array, which
 * runs in Express's order: as separate wrappers, the last would be the first to see a failure.
 *
 * @example
 * new Chain(fromExpressError([logError, sendError]), auth).then(router);
 */
export function fromExpressError<
  Params = Defaults['params'],
  ResBody = Defaults['body'],
  ReqBody = Defaults['body'],
  Query = Defaults['query'],
  Locals extends Defaults['locals'] = Defaults['locals'],
>(
  handlers:
    | ErrorHandler<Params, ResBody, ReqBody, Query, Locals>
    | readonly ErrorHandler<Params, ResBody, ReqBody, Query, Locals>[],
): Wrapper;
export function fromExpressError(handlers: unknown, ...more: unknown[]): Wrapper {
  const entries = entriesOf('fromExpressError', handlers, more);
  const plain = entries.findIndex(({ forErrors }) => !forErrors);
  if (Array.isArray(handlers) && plain >= 0) {
    mistake(
      `item ${plain + 1} given to fromExpressError() (${entries[plain]?.name}) is no error handler ` +
        'to Express. Give it four parameters, or move it to fromExpress().',
    );
  }
  return adapt({
    kind: ERROR_HANDLERS,
    entries: entries.map((one) => ({ ...one, forErrors: true })) as ExpressFunction[],
  });
}
