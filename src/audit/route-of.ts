/** The full pattern of the route that a request has reached, which Express does not keep. */
import type { Req } from '../engine';
import { read } from '../engine/mount/read-mounted';
import { layersOf, routerOf } from '../http/express-internals';
import { slot } from '../http/request-slots';
import { HIDDEN, showPath, type Segment } from './paths';
import { walk } from './walk';

interface App {
  parent?: App;
  /** The pattern at which it is mounted. */
  path?(): string;
}

type Paths = Map<unknown, (readonly Segment[])[]>;

const known = new WeakMap<App, Paths>();

/** A router may be mounted at several paths. An app is read again for a route that is new to us. */
function pathsOf(app: App, route: unknown): (readonly Segment[])[] {
  const paths: Paths = known.get(app) ?? new Map<unknown, never>();
  known.set(app, paths);
  if (!paths.has(route)) {
    const found: Paths = new Map([[route, []]]);
    for (const { route: each, segments } of walk(read(app))) {
      found.set(each, [...(found.get(each) ?? []), segments]);
    }
    for (const [each, all] of found) paths.set(each, all);
  }
  return paths.get(route) ?? [];
}

function fits(segments: readonly Segment[], words: readonly string[]): boolean {
  for (const [index, { kind, text }] of segments.entries()) {
    if (kind === 'other') return true;
    if (kind === 'literal' && text.toLowerCase() !== words[index]) return false;
  }
  return segments.length === words.length;
}

const wordsOf = (path: string): string[] =>
  path.replace(/\?.*/, '').toLowerCase().split('/').filter(Boolean);

/** The app that the request was in when it reached its route. */
const routeApp = slot<App>('routeApp');

const hasSubApps = new WeakMap<App, boolean>();

/**
 * Call it on the way in. A request that fails in a sub-app is given back to the parent, and nothing
 * then leads from the parent to the sub-app. So note which app sets `req.route`.
 */
export function followRoute(req: Req): void {
  const app = req.app as App | undefined;
  if (!app || !req.res) return;
  const { res } = req;
  routeApp.set(res, app);
  if (!hasSubApps.has(app)) {
    hasSubApps.set(
      app,
      layersOf(routerOf(app)).some(({ name }) => name === 'mounted_app'),
    );
  }
  if (!hasSubApps.get(app)) return;
  let { route } = req;
  Object.defineProperty(req, 'route', {
    configurable: true,
    enumerable: true,
    get: () => route,
    set(value: unknown) {
      route = value;
      routeApp.set(res, req.app as App);
    },
  });
}

/** Such as `/shops/:shop/books/:id`. A part that Express hides reads `<hidden>`. */
export function routeOf(req: Req): string | undefined {
  const route = req.route as { path?: string | RegExp } | undefined;
  if (route?.path === undefined) return undefined;
  const apps: App[] = [];
  for (const last of [req.app as App | undefined, req.res && routeApp.get(req.res)]) {
    for (let app = last; app; app = app.parent) apps.unshift(app);
  }
  for (const app of apps) {
    const paths = pathsOf(app, route);
    if (paths[0] === undefined) continue;
    const prefix = app.path?.().replace(/\/+$/, '') ?? '';
    const words = (): string[] => wordsOf(req.originalUrl ?? '').slice(wordsOf(prefix).length);
    const fitting = paths.length > 1 ? paths.find((each) => fits(each, words())) : undefined;
    return (prefix + showPath(fitting ?? paths[0])).replace(/(?<=.)\/$/, '');
  }
  return `/${HIDDEN}${String(route.path)}`;
}
