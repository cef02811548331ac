/** Turns what users hand to the adapters into the entries that a MiddlewareList runs. */
import { isExpressApp } from '../../http/express-internals';
import { hasNotes, isFactory } from '../../shared/annotations';
import { describe, mistake } from '../../shared/errors';
import type { ErrorFn, ExpressFunction, RequestFn } from '../types';
import { markOf, setBlueprint } from './blueprint';

interface ExpressApp extends RequestFn {
  handle: RequestFn;
  set: unknown;
  emit(event: 'mount', parent: unknown): void;
  parent?: unknown;
}

/** Does for a sub-app what `app.use` does at start-up: it inherits the parent's settings and prototypes. */
export function mountSubApp(app: object, parent: unknown, mountpath?: unknown): void {
  Object.assign(app, { parent }, mountpath !== undefined && { mountpath });
  (app as ExpressApp).emit('mount', parent);
}

/**
 * Gives the parent its own prototypes back after a sub-app, as `app.use` does. Where start-up could not
 * tell who the parent is, the first request does.
 */
function subApp(app: ExpressApp): RequestFn {
  const mountedApp: RequestFn = (req, res, next) => {
    const parent = (req as { app?: unknown }).app;
    if (!isExpressApp(parent)) return app.handle(req, res, next);
    if (app.parent === undefined && parent !== app) mountSubApp(app, parent);
    const reqPrototype = Object.getPrototypeOf(req) as object;
    const resPrototype = Object.getPrototypeOf(res) as object;
    return app.handle(req, res, (signal) => {
      Object.setPrototypeOf(req, reqPrototype);
      Object.setPrototypeOf(res, resPrototype);
      next(signal);
    });
  };
  return setBlueprint(mountedApp, { wrappers: [], handler: app });
}

/** `what` names the value in an error message. */
export function toExpressFunction(value: unknown, what: string): ExpressFunction {
  if (typeof value !== 'function') {
    mistake(`${what} is ${describe(value)}. Pass a function of the form (req, res, next).`);
  }
  const named = value.name ? `${what} (${value.name})` : what;
  const mark = markOf(value);
  if ((hasNotes(value) && !mark) || isFactory(value)) {
    mistake(`${named} is a wrapper. Give it to new Chain() or append() as it is.`);
  }
  if (value.length > 4) {
    mistake(`${named} has ${value.length} parameters, so Express would never run it. Use 3 or 4.`);
  }
  const label = { name: value.name || 'anonymous', tags: mark?.tags ?? [] };
  if (value.length === 4) return { ...label, forErrors: true, fn: value as ErrorFn };
  const fn = isExpressApp(value) ? subApp(value as ExpressApp) : (value as RequestFn);
  return { ...label, forErrors: false, fn };
}

/** The last handler of a chain: a function or, for `then`, an object with `handle`. */
export function toHandler(method: string, handler: unknown): ExpressFunction {
  const { handle, extend } = Object(handler) as { handle?: unknown; extend?: unknown };
  if (typeof handler !== 'function') {
    if (['then', 'on(router).use'].includes(method) && typeof handle === 'function') {
      const target = handler as { handle: RequestFn };
      const fn: RequestFn = (req, res, next) => target.handle(req, res, next);
      return { name: 'handler', tags: [], forErrors: false, fn };
    }
    const cure =
      typeof extend === 'function'
        ? 'Join two chains with extend().'
        : method === 'then'
          ? 'Pass a function, a Router, an app or an object with handle(). For a chain with no handler, use toExpress().'
          : 'Pass a function.';
    mistake(`${method}() needs a handler, but got ${describe(handler)}. ${cure}`);
  }
  const entry = toExpressFunction(handler, `the handler given to ${method}()`);
  if (entry.forErrors) {
    mistake(`${method}() was given an error handler. Append it with fromExpressError().`);
  }
  return handler.name ? entry : { ...entry, name: 'handler' };
}
