import { isRegExp } from 'node:util/types';
import type { Link } from '../core/annotations';
import { describe, mistake } from '../core/errors';
import { readSteps } from './inline-steps';
import { ROUTE_METHODS, type Routable, type Routes } from './route-types';
import type { Middleware } from './types';

type Register = Record<string, (path: unknown, middleware: Middleware) => unknown>;

const isPath = (path: unknown): boolean =>
  [path].flat(Infinity).every((each) => typeof each === 'string' || isRegExp(each));

/** `build` puts the chain, and then `wrappers`, around a handler. */
export function routesOn(
  router: unknown,
  build: (owner: string, wrappers: readonly Link[], handler: unknown) => Middleware,
): Routes<unknown> {
  if (typeof (Object(router) as Partial<Routable>).route !== 'function') {
    mistake(`on() needs an Express app or Router, but got ${describe(router)}.`);
  }
  function add(method: string, path: unknown, ...steps: unknown[]): unknown {
    const owner = `on(router).${method}`;
    if (!isPath(path)) mistake(`${owner}() takes a path first, but got ${describe(path)}.`);
    const { wrappers, handler } = readSteps(owner, steps);
    (router as Register)[method]?.(path, build(owner, wrappers, handler));
    return routes;
  }
  const routes = {
    ...Object.fromEntries(ROUTE_METHODS.map((method) => [method, add.bind(undefined, method)])),
    use: (...args: unknown[]): unknown =>
      isPath(args[0]) ? add('use', args[0], ...args.slice(1)) : add('use', '/', ...args),
  };
  return routes as Routes<unknown>;
}
