/** Walks an app as a request would, and finds each place where one may be answered. */
import { METHODS } from 'node:http';
import { functionsOf } from '../engine';
import { isGuard, read, type Mounted } from '../engine/mount/read-mounted';
import { mustAnswer, type Router } from '../http/express-internals';
import { notesOf, type Link } from '../shared/annotations';
import { Earlier } from './earlier-middleware';
import { Later, type OwnPath } from './later-routes';
import { mountingsOf, type InRoute, type RouteMounting } from './mountings';
import { hasParamCallbacks, setsUserOnTheWay } from './other-users';
import { opaque, SLACK, withoutSlack, type Segment } from './paths';
import { maybe, plainStep, stepsOfWrapper, type Steps } from './steps';

/** Where the walk has got to. */
interface Place {
  readonly path: readonly Segment[];
  /** Each gives what has run, or may have, for a route with these segments. */
  readonly behind: readonly ((segments: readonly Segment[]) => Steps[])[];
  readonly ancestors: readonly unknown[];
  /** Whether an earlier route or Router, or a `param` callback, may have set the user for such a route. */
  readonly hasOtherUser: (segments: readonly Segment[], method: string) => boolean;
}

export interface Found {
  readonly method: string;
  readonly segments: readonly Segment[];
  readonly before: readonly Steps[];
  readonly routesHidden: boolean;
  /** Express's own object for the route, unless `use` mounted it. */
  readonly route: object | undefined;
  /** Whether its handler may pass a request on to a later route. */
  readonly mayPass: boolean;
  /** Set on middleware, which is taken to answer only if no later route is below its path. */
  readonly middleware?: OwnPath;
  readonly endsInSlash?: boolean;
  hasOtherUser(method: string): boolean;
}

/** The requests that get to a function: a route's, or all those below a mount path. */
interface Requests {
  readonly method: string;
  readonly path: readonly Segment[];
  readonly route?: object;
  readonly endsInSlash?: boolean;
}

const ALL_BELOW: Requests = { method: 'ALL', path: [opaque('*')] };

const after = (place: Place, steps: Steps[]): Place => ({
  ...place,
  behind: [...place.behind, () => steps],
});

function marked({ name, mark, isWrapper }: Mounted): Steps[] {
  if (isWrapper) return [plainStep(name, [], { isMisplaced: true })];
  return mark ? [plainStep(mark.name, mark.tags)] : [];
}

/** What has run when `mounted` passes a request on. */
function stepsOf(mounted: Mounted): Steps[] {
  const { name, arity, blueprint, router, hidesRoutes } = mounted;
  // A group's chain is for its own Router's routes alone.
  if (arity > 3 || blueprint?.under === 'group') return [];
  const steps = [...marked(mounted), ...(blueprint?.wrappers.map(stepsOfWrapper) ?? [])];
  // `next('route')` can leave a `then` before its later wrappers have run.
  if (blueprint?.handler) return steps.map(maybe);
  return steps.length > 0 || blueprint || router || hidesRoutes ? steps : [plainStep(name)];
}

const isKnownToAnswer = ({ arity, servesFiles, mark, isWrapper }: Mounted): boolean =>
  servesFiles || (mustAnswer(arity) && !isWrapper && !mark?.tags.includes('auth'));

function foundAt(
  mounted: Mounted,
  place: Place,
  { method, path, route, endsInSlash }: Requests,
): Found {
  const whole = [...place.path, ...path];
  return {
    method,
    segments: withoutSlack(whole),
    before: place.behind.flatMap((stepsFor) => stepsFor(whole)),
    routesHidden: mounted.router !== undefined || mounted.hidesRoutes,
    route,
    endsInSlash,
    hasOtherUser: (as) => place.hasOtherUser(whole, as),
    mayPass: !mustAnswer(mounted.arity),
  };
}

/** The Express functions inside a wrapper, each with what has surely run before it. */
function* adaptedIn(wrapper: Link, start: Place): Generator<[Mounted, Place]> {
  const notes = notesOf(wrapper);
  let place = start;
  for (const { fn, forErrors } of functionsOf(notes)) {
    const mounted = read(fn);
    // An error handler may forgive a guard's failure.
    if (forErrors) place = start;
    else yield [mounted, place];
    if (!forErrors) place = after(place, marked(mounted));
  }
  for (const part of notes.parts ?? []) {
    yield* adaptedIn(part, place);
    place = after(place, [stepsOfWrapper(part)]);
  }
}

/** The routes in something that is mounted at `start`. With `answers`, it is one itself. */
function* visit(
  mounted: Mounted,
  start: Place,
  requests: Requests,
  answers: boolean,
): Generator<Found> {
  const { blueprint, router } = mounted;
  let place = after(start, marked(mounted));
  if (blueprint) {
    for (const wrapper of blueprint.wrappers) {
      // A chain with no path and no handler is the app's own middleware, where files and 404s are no routes.
      const hasPlace =
        blueprint.handler || requests !== ALL_BELOW || withoutSlack(place.path).length > 0;
      for (const [inner, at] of adaptedIn(wrapper, place)) {
        yield* visit(inner, at, requests, Boolean(hasPlace) && isKnownToAnswer(inner));
      }
      place = after(place, [stepsOfWrapper(wrapper)]);
    }
    if (blueprint.handler) yield* visit(read(blueprint.handler), place, requests, true);
  } else if (router && requests === ALL_BELOW && !place.ancestors.includes(router.stack)) {
    yield* visitRouter(router, { ...place, ancestors: [...place.ancestors, router.stack] });
  } else if (answers || router || mounted.hidesRoutes) {
    yield foundAt(mounted, place, requests);
  }
}

/** Patches wrap a function anew for each layer, so two layers are compared by what they hold. */
const isSame = (a: Mounted, b: Mounted | undefined): boolean =>
  (['name', 'arity', 'mark', 'blueprint'] as const).every((key) => a[key] === b?.[key]) &&
  a.router?.stack === b?.router?.stack;

function* visitRoute(
  { route, path, original, endsInSlash }: RouteMounting,
  start: Place,
): Generator<Found> {
  const listFor = (name: string | undefined): InRoute[] => {
    const list = route.filter(({ method, arity }) => (!method || method === name) && arity < 4);
    return list[0]?.blueprint?.endsRoute ? list.slice(0, 1) : list;
  };
  const methods = [...new Set(route.map(({ method }) => method))];
  // `app.all` adds the same handlers under every method.
  const first = listFor(methods[0]);
  const uniform = METHODS.every((name) => {
    const list = listFor(name.toLowerCase());
    return list.length === first.length && list.every((each, i) => isSame(each, first[i]));
  });

  for (const method of uniform ? methods.slice(0, 1) : methods) {
    const list = listFor(method);
    const functions = list.filter((each) => !isGuard(each));
    const last = functions.findLast(({ mark }) => !mark?.tags.includes('auth')) ?? functions.at(-1);
    // The first that may answer is the one with the least before it.
    const handler = list.find(
      (each) =>
        each === last ||
        (!each.blueprint &&
          (each.endsItsList || each.servesFiles || (mustAnswer(each.arity) && !each.isWrapper))),
    );
    const requests = {
      method: uniform || !method ? 'ALL' : method.toUpperCase(),
      path,
      route: original,
      endsInSlash,
    };
    let place = start;
    for (const each of list) {
      yield* visit(each, place, requests, each === handler);
      place = after(place, stepsOf(each));
    }
  }
}

/** The guards of a route that has nothing else, as in `app.all('/admin/*', guard)`. */
function guardsOf(route: readonly InRoute[]): Steps[] {
  if (!route.every((each) => isGuard(each) || each.mark?.tags.length)) return [];
  const distinct = route.filter((each) => each === route.find((other) => isSame(each, other)));
  return distinct.flatMap(stepsOf);
}

const isPlainMiddleware = ({ arity, blueprint, router, hidesRoutes, mark }: Mounted): boolean =>
  arity < 4 && !blueprint && !router && !hidesRoutes && !mark?.tags.includes('auth');

/** `use` itself if it is plain middleware, or the first such function that a `toExpress` has adapted. */
function firstMiddleware(use: Mounted, start: Place): [Mounted, Place] | undefined {
  if (!isGuard(use)) return isPlainMiddleware(use) ? [use, start] : undefined;
  let place = after(start, marked(use));
  for (const wrapper of use.blueprint?.wrappers ?? []) {
    const isOwnGuard = notesOf(wrapper).tags.includes('auth');
    const found = [...adaptedIn(wrapper, place)].find(
      ([each]) => isPlainMiddleware(each) && !isKnownToAnswer(each),
    );
    if (found && !isOwnGuard) return found;
    place = after(place, [stepsOfWrapper(wrapper)]);
  }
  return undefined;
}

function* visitRouter(router: Router, start: Place): Generator<Found> {
  const earlier = new Earlier();
  const from = start.path.length;
  const own = (segments: readonly Segment[]): Segment[] => withoutSlack(segments.slice(from));
  const behind: Place['behind'] = [...start.behind, (segments) => earlier.before(own(segments))];
  const mountings = mountingsOf(router);
  for (const [index, mounting] of mountings.entries()) {
    const { path } = mounting;
    const hasOtherUser: Place['hasOtherUser'] = (segments, method) =>
      start.hasOtherUser(segments, method) ||
      hasParamCallbacks(router) ||
      mountings
        .slice(0, index)
        .some((each) => setsUserOnTheWay(each, { method, path: own(segments) }));
    const place: Place = { ...start, behind, hasOtherUser };
    if ('route' in mounting) {
      yield* visitRoute(mounting, place);
      for (const steps of guardsOf(mounting.route)) earlier.add(path, maybe(steps));
      continue;
    }
    const { use, loose, mayBeSkipped, matches } = mounting;
    const inside = { ...place, path: [...place.path, ...path, ...(loose ? [SLACK] : [])] };
    // With no path of its own, a function that must answer is the router's 404.
    const answers = use.servesFiles
      ? withoutSlack(inside.path).length > 0
      : path.length > 0 && mustAnswer(use.arity) && !use.isWrapper;
    yield* visit(use, inside, ALL_BELOW, answers);
    const first = answers || path.length === 0 ? undefined : firstMiddleware(use, inside);
    if (first) {
      const [mounted, at] = first;
      const middleware = { from: withoutSlack(start.path).length, matches };
      yield { ...foundAt(mounted, after(at, marked(mounted)), ALL_BELOW), middleware };
    }
    for (const steps of stepsOf(use)) earlier.add(path, mayBeSkipped ? maybe(steps) : steps);
  }
}

export function walk(root: Mounted): Found[] {
  const all = [
    ...visit(
      root,
      { path: [], behind: [], ancestors: [], hasOtherUser: () => false },
      ALL_BELOW,
      false,
    ),
  ];
  const later = new Later();
  const endpoints = all.reverse().filter(({ segments, middleware }) => {
    if (middleware && later.hasRouteBelow(segments.slice(0, -1), middleware)) return false;
    later.add(segments);
    return true;
  });
  return endpoints.reverse();
}
