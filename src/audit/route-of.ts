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

interface Path {
  readonly segments: readonly Segment[];
  readonly text: string;
}

type Paths = Map<unknown, Path[]>;

const known = new WeakMap<App, Paths>();

/** A router may be mounted at several paths. An app is read again for a route that is new to us. */
function pathsOf(app: App, route: unknown): Path[] {
  const paths: Paths = known.get(app) ?? new Map<unknown, never>();
  if (!paths.has(route)) {
    known.set(app, paths);
    const found: Paths = new Map([[route, []]]);
    for (const { route: each, segments } of walk(read(app))) {
      found.set(each, [...(found.get(each) ?? []), { segments, text: showPath(segments) }]);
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
  const pattern =
    patternIn(req.app as App | undefined, req) ?? patternIn(req.res && routeApp.get(req.res), req);
  return pattern ?? `/${HIDDEN}${String(route.path)}`;
}

/** Asks the outermost app first, since it knows the most of the path. */
function patternIn(app: App | undefined, req: Req): string | undefined {
  if (app === undefined) return undefined;
  const outer = patternIn(app.parent, req);
  if (outer !== undefined) return outer;
  const paths = pathsOf(app, req.route);
  const prefix = app.parent ? (app.path?.().replace(/\/+$/, '') ?? '') : '';
  const words = (): string[] => wordsOf(req.originalUrl ?? '').slice(wordsOf(prefix).length);
  const fitting =
    paths.length > 1 ? paths.find(({ segments }) => fits(segments, words())) : undefined;
  const text = (fitting ?? paths[0])?.text;
  return text && (prefix && text === '/' ? prefix : prefix + text);
}
