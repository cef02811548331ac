import { descriptionOf } from '../engine/mount/descriptions';
import { checkNamesAreKept, read } from '../engine/mount/read-mounted';
import { isExpressApp } from '../http/express-internals';
import { describe, mistake, warn } from '../shared/errors';
import { checkOptions, optional, rule } from '../shared/options';
import { HIDDEN, parsePath, reach, showPath } from './paths';
import { stepsFor, type Part, type RouteStep, type StepInDetail } from './steps';
import { walk, type Found } from './walk';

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

export interface Route extends Found {
  readonly info: RouteInfo;
  /** The name of a wrapper before it that was given straight to Express. */
  readonly misplaced: string | undefined;
  /** What may run before it. An entry for `ALL` can be asked about each method. */
  partsFor(method: string): Part[];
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
  checkNamesAreKept(read(top));
  const isFull = isExpressApp(top) && (top as { parent?: unknown }).parent === undefined;
  return walk(root).map((found) => {
    const { method, segments, routesHidden } = found;
    const steps = (as: string): StepInDetail[] =>
      stepsFor(found.before, {
        method: as,
        segments,
        isFull,
        hasOtherUser: () => found.hasOtherUser(as),
      });
    const own = steps(method);
    const before = own.map(({ parts: _parts, ...step }): RouteStep => step);
    const tags = [...new Set(before.flatMap((step) => (step.conditional ? [] : step.tags)))];
    const pathHidden = segments.some(({ text }) => text === HIDDEN);
    return {
      ...found,
      info: { method, path: showPath(segments), before, tags, pathHidden, routesHidden },
      misplaced: own
        .flatMap(({ parts }) => parts)
        .find(({ notes }) => descriptionOf(notes).isMisplaced)?.notes.name,
      partsFor: (as) => steps(as).flatMap(({ parts }) => parts),
    };
  });
}

/** The mistake and its cure, if a wrapper was given straight to Express before any of `routes`. */
export function describeMisplaced(routes: readonly Route[]): string | undefined {
  const route = routes.find(({ misplaced }) => misplaced !== undefined);
  return (
    route &&
    `${route.misplaced} is a wrapper, but it was given straight to Express for ${route.method} ` +
      `${route.info.path}, where it fails every request. Mount the route with new Chain().on(app), ` +
      'or put the wrapper in toExpress().'
  );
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
  const routes = mayAnswerUnder(routesOf('listRoutes', app), options.under);
  const misplaced = describeMisplaced(routes);
  if (misplaced) warn('CHAINWARE_LIKELY_MISTAKE', misplaced);
  return routes.map(({ info }) => info);
}
