// eslint-disable-next-line @typescript-eslint/ban-ts-comment
/** @ts-ignore Express's types are optional. */
import type { RouteParameters } from 'express-serve-static-core';
import { isRegExp } from 'node:util/types';
import { describe, mistake } from '../core/errors';
import type { Defaults, ExpressHandler, Middleware, ParsedHandler } from './types';

const METHODS = ['get', 'post', 'put', 'patch', 'delete', 'head', 'options', 'all'] as const;

type Path = string | RegExp | readonly (string | RegExp)[];

/** The `params` that Express gives a route at this path. */
export type ParamsOf<At> = At extends string ? RouteParameters<At> : Defaults['params'];

interface AddRoute<Adds> {
  <At extends Path>(path: At, handler: NoInfer<ParsedHandler<Adds, ParamsOf<At>>>): Routes<Adds>;
  /** For a handler that was written for the raw `params` and `query`. */
  <At extends Path>(
    path: At,
    handler: NoInfer<ExpressHandler<Adds, ParamsOf<At> & Defaults['params']>>,
  ): Routes<Adds>;
}

/** What `chain.on(router)` returns. Each method registers an ordinary route, and can be chained. */
export type Routes<Adds> = { readonly [Method in (typeof METHODS)[number]]: AddRoute<Adds> };

/** An Express app or Router. */
export interface Routable {
  route(path: string): unknown;
}

type Register = Record<string, (path: unknown, middleware: Middleware) => unknown>;

/** `build` puts the chain around a handler. */
export function routesOn(
  router: unknown,
  build: (method: string, handler: unknown, more: unknown[]) => Middleware,
): Routes<unknown> {
  if (typeof (Object(router) as Partial<Routable>).route !== 'function') {
    mistake(`on() needs an Express app or Router, but got ${describe(router)}.`);
  }
  const add =
    (method: string) =>
    (path: unknown, handler: unknown, ...more: unknown[]): unknown => {
      if (![path].flat(Infinity).every((each) => typeof each === 'string' || isRegExp(each))) {
        mistake(`on(router).${method}() takes a path first, but got ${describe(path)}.`);
      }
      (router as Register)[method]?.(path, build(`on(router).${method}`, handler, more));
      return routes;
    };
  const routes = Object.fromEntries(METHODS.map((method) => [method, add(method)]));
  return routes as Routes<unknown>;
}
