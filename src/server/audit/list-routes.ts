import { describe, mistake } from '../../core/errors';
import { checkOptions, optional, rule } from '../../core/options';
import { isExpressApp } from '../routers';
import { read } from './handles';
import { HIDDEN, parsePath, reach, showPath, type Segment } from './paths';
import type { RouteStep } from './steps';
import { walk } from './walk';

export interface RouteInfo {
  /** `ALL` for every method, as with a handler that `use` mounted. */
  method: string;
  path: string;
  before: RouteStep[];
  /** The tags that hold for every request: those of the steps that are not conditional. */
  tags: string[];
  /** Express does not tell part of the path, which reads `<hidden>`. */
  pathHidden: boolean;
  /** This stands for a sub-app, a Connect app or a patched layer whose own routes cannot be seen. */
  routesHidden: boolean;
}

export interface Route {
  readonly segments: readonly Segment[];
  readonly info: RouteInfo;
}

export const aPath = optional(
  rule("a path such as '/admin'", (path) => typeof path === 'string' && path.startsWith('/')),
);

export function routesOf(owner: string, app: object): Route[] {
  const root = read(Object(app) as object);
  if (!root.blueprint && !root.router) {
    mistake(`${owner}() needs an Express app or Router, but got ${describe(app)}.`);
  }
  const top = root.blueprint?.handler ?? app;
  const isFull = isExpressApp(top) && (top as { parent?: unknown }).parent === undefined;
  return walk(root).map(({ method, segments, before: steps, routesHidden }) => {
    const before = steps.flatMap((each) => each({ method, segments, isFull }));
    const tags = [...new Set(before.flatMap((step) => (step.conditional ? [] : step.tags)))];
    const pathHidden = segments.some(({ text }) => text === HIDDEN);
    const path = showPath(segments);
    return { segments, info: { method, path, before, tags, pathHidden, routesHidden } };
  });
}

/** Those that could answer a request at or below `path`. */
export function mayAnswerUnder(routes: readonly Route[], path = '/'): Route[] {
  const prefix = parsePath(path, false, true);
  return routes.filter(({ segments }) => reach(prefix, segments) !== 'never');
}

/**
 * Lists the routes of an Express app or Router, each with all that runs before it. It never
 * overstates: what may not run is marked conditional, and what Express hides is marked hidden.
 *
 * `under` keeps every route that could answer a request below that path, hidden paths included.
 *
 * @example
 * console.log(formatRoutes(listRoutes(app, { under: '/admin' })));
 */
export function listRoutes(app: object, options: { under?: string } = {}): RouteInfo[] {
  checkOptions('listRoutes', options, { under: aPath });
  return mayAnswerUnder(routesOf('listRoutes', app), options.under).map(({ info }) => info);
}
