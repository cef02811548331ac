/** Sorts the audit's routes by OpenAPI's paths and methods. */
import { mayAnswerUnder, type Route } from '../audit/list-routes';
import type { Part } from '../audit/steps';
import { descriptionOf } from '../engine/mount/descriptions';
import { operationOf } from './operation';
import { showTemplate, templatesOf, uniqueNames, type Template } from './templates';

/** What `app.all` is listed under. */
const USUAL_METHODS = ['GET', 'POST', 'PUT', 'PATCH', 'DELETE'];
const METHODS = [...USUAL_METHODS, 'HEAD', 'OPTIONS', 'TRACE', 'ALL'];

/** One route, under one of its templates and one of its methods. */
export interface Endpoint {
  readonly route: Route;
  /** The route's place among all the app's. */
  readonly order: number;
  readonly template: Template;
  readonly parts: readonly Part[];
}

export interface PathItem {
  readonly path: string;
  /** Paths that differ only in these are one path to OpenAPI, so the first route's names serve all. */
  readonly names: readonly string[];
  /** The routes that a request may meet, in order. The last is the one that is described. */
  readonly methods: Map<string, Endpoint[]>;
}

const allows = (parts: readonly Part[], method: string): boolean =>
  parts.every(
    ({ notes, alwaysRuns }) =>
      !alwaysRuns || (descriptionOf(notes).methods?.includes(method) ?? true),
  );

function methodsOf(routes: readonly Omit<Endpoint, 'parts'>[]): PathItem['methods'] {
  const methods: PathItem['methods'] = new Map();
  const own = routes.map(({ route }) => route).filter(({ method }) => method !== 'ALL');
  for (const { route, order, template } of routes) {
    // Beside routes with methods of their own, an `all` that takes `next` is their middleware.
    const isMiddleware = route.mayPass && own.length > 0;
    const served = isMiddleware
      ? own.filter((other) => other.route !== route.route).map(({ method }) => method)
      : USUAL_METHODS;
    for (const method of route.method === 'ALL' ? new Set(served) : [route.method]) {
      const earlier = methods.get(method) ?? [];
      const parts = route.partsFor(method);
      const isBehind = earlier.some(
        (each) => !each.route.mayPass || (route.method === 'ALL' && each.route.method !== 'ALL'),
      );
      if (!isBehind && allows(parts, method))
        methods.set(method, [...earlier, { route, order, template, parts }]);
    }
  }
  return methods;
}

const isUnder = (path: string, under: string): boolean =>
  `${path}/`
    .toLowerCase()
    .startsWith(`${under.replace(/\/\*?$/, '').replace(/:\w+/g, '{}')}/`.toLowerCase());

/** `leftOut` has the routes that OpenAPI cannot spell. */
export function pathItemsOf(
  routes: readonly Route[],
  under = '/',
): { items: PathItem[]; leftOut: Route[] } {
  const byShape = new Map<string, Omit<Endpoint, 'parts'>[]>();
  const leftOut: Route[] = [];
  for (const [order, route] of mayAnswerUnder(routes, under.replace(/\/\*$/, '/')).entries()) {
    const templates =
      !route.routesHidden &&
      METHODS.includes(route.method) &&
      templatesOf(route.segments, route.endsInSlash);
    if (!templates && !operationOf(route.partsFor(route.method)).hidden) leftOut.push(route);
    for (const template of templates || []) {
      const shape = showTemplate(template, []);
      if (isUnder(shape, under))
        byShape.set(shape, [...(byShape.get(shape) ?? []), { route, order, template }]);
    }
  }
  const items = [...byShape.values()].map((same) => {
    const template = same[0]?.template ?? [];
    const names = uniqueNames(template);
    return { path: showTemplate(template, names), names, methods: methodsOf(same) };
  });
  return { items, leftOut };
}
