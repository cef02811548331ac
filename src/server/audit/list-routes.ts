import { METHODS } from 'node:http';
import { notesOf, type Link } from '../../core/annotations';
import { describe, mistake } from '../../core/errors';
import { checkOptions, optional, rule } from '../../core/options';
import { blueprintOf } from '../mounted';
import type { Adapted } from '../engine';
import { HIDDEN, opaque, parsePath, reach, showPath, type Segment } from './paths';
import { hidesRoutes, mountingsOf, type Handle, type Mounting } from './routers';

/** A wrapper or a middleware that runs before a route. */
export interface RouteStep {
  name: string;
  tags: string[];
  /** Whether it may run for only some of the route's requests. */
  conditional: boolean;
}

export interface RouteInfo {
  /** `ALL` for every method, as with a handler that `use` mounted. */
  method: string;
  path: string;
  before: RouteStep[];
  /** The tags that hold for every request: those of the steps that are not conditional. */
  tags: string[];
  /** Express does not tell part of the path, which reads `<hidden>`. */
  pathHidden: boolean;
  /** This stands for a sub-app or a Connect app whose own routes cannot be seen. */
  routesHidden: boolean;
}

/** Where the walk has got to, and what is sure or likely to have run by then. */
interface Place {
  readonly path: readonly Segment[];
  /** Each applies to the requests that match its `prefix`, which starts at `path[from]`. */
  readonly earlier: readonly { from: number; prefix: readonly Segment[]; steps: RouteStep[] }[];
  readonly ancestors: readonly unknown[];
}

type Found = { segments: readonly Segment[]; info: RouteInfo };

const REST = opaque('*');

function tagsOf(wrapper: Link, evenIfConditional: boolean): string[] {
  const { tags, parts = [], fork } = notesOf(wrapper);
  if (fork && !evenIfConditional) return [];
  return [...new Set([...tags, ...parts.flatMap((part) => tagsOf(part, evenIfConditional))])];
}

function stepOf(wrapper: Link): RouteStep {
  const { name, fork } = notesOf(wrapper);
  const conditional = fork !== undefined;
  return { name, tags: tagsOf(wrapper, conditional), conditional };
}

const maybe = (step: RouteStep): RouteStep => ({ ...step, conditional: true });

/** What has run when `handle` passes a request on. */
function stepsOf(handle: Handle): RouteStep[] {
  const blueprint = blueprintOf(handle);
  // `next('route')` can leave a `then` before its later wrappers have run.
  if (blueprint)
    return blueprint.wrappers.map(stepOf).map((step) => (blueprint.handler ? maybe(step) : step));
  if (handle.length === 4 || hidesRoutes(handle) || mountingsOf(handle)) return [];
  return [{ name: handle.name || 'anonymous', tags: [], conditional: false }];
}

const after = (place: Place, steps: RouteStep[], prefix: readonly Segment[] = []): Place => ({
  ...place,
  earlier: [...place.earlier, { from: place.path.length, prefix, steps }],
});

function report(
  place: Place,
  method: string,
  rest: readonly Segment[],
  routesHidden = false,
): Found {
  const segments = [...place.path, ...rest];
  const before = place.earlier.flatMap(({ from, prefix, steps }) => {
    const how = reach(prefix, segments.slice(from));
    return how === 'never'
      ? []
      : steps.map((step) => (how === 'always' ? { ...step } : maybe(step)));
  });
  const tags = [...new Set(before.flatMap((step) => (step.conditional ? [] : step.tags)))];
  const pathHidden = segments.some(({ text }) => text === HIDDEN);
  return {
    segments,
    info: { method, path: showPath(segments), before, tags, pathHidden, routesHidden },
  };
}

/** The Express functions inside a wrapper, any of which may be a router. */
function adaptedIn(wrapper: Link): object[] {
  const { adapts, parts = [] } = notesOf(wrapper);
  return [
    ...((adapts as Adapted | undefined)?.entries ?? []).map(({ fn }) => fn),
    ...parts.flatMap(adaptedIn),
  ];
}

/** The routes in something that is mounted at `place`. `answers` marks the handler of a `then`. */
function* visit(
  handle: object,
  place: Place,
  method: string,
  rest: readonly Segment[],
  answers: boolean,
): Generator<Found> {
  const blueprint = blueprintOf(handle);
  const mountings = mountingsOf(handle);
  if (blueprint) {
    for (const wrapper of blueprint.wrappers) {
      for (const inner of adaptedIn(wrapper)) yield* visit(inner, place, method, rest, false);
      place = after(place, [stepOf(wrapper)]);
    }
    if (blueprint.handler) yield* visit(blueprint.handler, place, method, rest, true);
  } else if (mountings && rest.at(-1) === REST && !place.ancestors.includes(handle)) {
    yield* walk(mountings, { ...place, ancestors: [...place.ancestors, handle] });
  } else if (answers || hidesRoutes(handle)) yield report(place, method, rest, hidesRoutes(handle));
}

const isGuard = (handle: Handle): boolean =>
  blueprintOf(handle) !== undefined && !blueprintOf(handle)?.handler;

function* visitRoute(
  { path, route }: Extract<Mounting, { route: unknown }>,
  start: Place,
): Generator<Found> {
  const handlesFor = (name: string | undefined): Handle[] =>
    route
      .filter(({ method, handle }) => (!method || method === name) && handle.length < 4)
      .map(({ handle }) => handle);
  let methods = [...new Set(route.map(({ method }) => method))];
  // `app.all` adds the same handlers under every method.
  const [one = [], ...others] = METHODS.map((name) => handlesFor(name.toLowerCase()));
  const uniform = others.every(
    (list) => list.length === one.length && list.every((each, i) => each === one[i]),
  );
  if (uniform) methods = methods.slice(0, 1);

  for (const method of methods) {
    const handles = handlesFor(method);
    const last = handles.findLastIndex((handle) => !isGuard(handle));
    const label = uniform || !method ? 'ALL' : method.toUpperCase();
    let place = start;
    for (const [index, handle] of handles.entries()) {
      yield* visit(handle, place, label, path, index === last);
      place = after(place, stepsOf(handle));
    }
  }
}

function* walk(mountings: readonly Mounting[], start: Place): Generator<Found> {
  let place = start;
  for (const mounting of mountings) {
    const { path } = mounting;
    if ('route' in mounting) {
      yield* visitRoute(mounting, place);
      // A guard that is itself a route, as in `app.all('/admin/*', guard)`, may or may not match.
      const guards = [...new Set(mounting.route.map(({ handle }) => handle))].filter(isGuard);
      if (guards.length > 0) place = after(place, guards.flatMap(stepsOf).map(maybe), path);
    } else {
      const mounted = path.map((segment, index) => ({
        ...segment,
        loose: mounting.loose && index === path.length - 1,
      }));
      yield* visit(
        mounting.use,
        { ...place, path: [...place.path, ...mounted] },
        'ALL',
        [REST],
        false,
      );
      place = after(place, stepsOf(mounting.use), path);
    }
  }
}

/**
 * Lists the routes of an Express app or Router, each with all that runs before it. It never
 * overstates: what may not run is marked conditional, and what Express hides is marked hidden.
 *
 * `under` keeps every route that could answer a request below that path, hidden paths included.
 *
 * @example
 * const open = listRoutes(app, { under: '/admin' }).filter(({ tags }) => !tags.includes('auth'));
 * assert.deepEqual(open, []);
 */
export function listRoutes(app: object, options: { under?: string } = {}): RouteInfo[] {
  checkOptions('listRoutes', options, {
    under: optional(
      rule("a path such as '/admin'", (path) => typeof path === 'string' && path.startsWith('/')),
    ),
  });
  if (!blueprintOf(app) && !mountingsOf(app)) {
    mistake(`listRoutes() needs an Express app or Router, but got ${describe(app)}.`);
  }
  const under = parsePath(options.under ?? '/', false, true);
  return [...visit(app, { path: [], earlier: [], ancestors: [] }, 'ALL', [REST], false)]
    .filter(({ segments }) => reach(under, segments) !== 'never')
    .map(({ info }) => info);
}
