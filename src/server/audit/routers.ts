/** Reads the routers of Express 4 and 5, whose insides differ, into one shape. */
import { isExpressApp } from '../routers';
import { HIDDEN, opaque, parsePath, type Segment } from './paths';

export type Handle = CallableFunction;

interface Layer {
  handle: Handle;
  /** Of a handler within a route; absent for `route.all`. */
  method?: string;
  route?: { path: unknown; stack: Layer[] };
  /** Express 5 with router 2.3 or later. */
  rawPath?: unknown;
  /** Express 5. */
  slash?: boolean;
  /** Express 4. */
  regexp?: RegExp & { fast_slash?: boolean };
  keys?: { name: string | number }[];
}

interface Router {
  stack: Layer[];
  caseSensitive?: boolean;
}

/** One `use` or one route, at one path. */
export type Mounting =
  | { path: Segment[]; use: Handle; loose: boolean }
  | { path: Segment[]; route: readonly { handle: Handle; method?: string }[] };

/** Express 4 keeps only a RegExp. One made from plain segments and parameters can be read back exactly. */
function pathFrom(regexp: RegExp, keys: Layer['keys'] = []): string | undefined {
  const body = /^\^(.*)\\\/\?\(\?=\\\/\|\$\)$/.exec(regexp.source)?.[1];
  const names = keys.map(({ name }) => name);
  const parameter = /\(\?:\\\/\(\[\^\/\]\+\?\)\)|\\\/\(\?:\(\[\^\\\/\]\+\?\)\)/g;
  const path = body?.replace(parameter, () => `\\/:${names.shift()}`);
  const plain = /^(?:\\\/(?::[a-z_]\w*|(?:[\w~%@,;=&'-]|\\\.)+))*$/i;
  return path !== undefined && plain.test(path) ? path.replaceAll('\\', '') : undefined;
}

function mountPaths({ rawPath, slash, regexp, keys }: Layer, caseSensitive: boolean): Segment[][] {
  if (slash || regexp?.fast_slash) return [[]];
  if (rawPath !== undefined)
    return [rawPath].flat().map((path) => parsePath(path, caseSensitive, true));
  const path = regexp && pathFrom(regexp, keys);
  if (path === undefined) return [[opaque(HIDDEN, regexp && String(regexp))]];
  return [parsePath(path, !regexp?.ignoreCase, true)];
}

function routerOf(value: unknown): Router | undefined {
  if (isExpressApp(value)) {
    const app = value as { _router?: Router; router?: Router };
    if (!('lazyrouter' in app)) return app.router;
    // Express 4 starts each app with two layers of its own.
    return { ...app._router, stack: app._router?.stack.slice(2) ?? [] };
  }
  const { stack, route } = Object(value) as { stack?: unknown; route?: unknown };
  return Array.isArray(stack) && typeof route === 'function' ? (value as Router) : undefined;
}

/** What an Express app or Router has mounted, in order; `undefined` for anything else. */
export function mountingsOf(value: unknown): Mounting[] | undefined {
  const router = routerOf(value);
  const caseSensitive = Boolean(router?.caseSensitive);
  return router?.stack.flatMap((layer): Mounting[] => {
    const { route, handle, regexp } = layer;
    if (route === undefined) {
      return mountPaths(layer, caseSensitive).map((path) => ({
        path,
        use: handle,
        loose: regexp !== undefined,
      }));
    }
    return [route.path]
      .flat(Infinity)
      .map((path) => ({ path: parsePath(path, caseSensitive, false), route: route.stack }));
  });
}

/** A sub-app that `app.use` has closed over, or a Connect app. */
export const hidesRoutes = (handle: object): boolean =>
  (handle as Handle).name === 'mounted_app' ||
  typeof (handle as { handle?: unknown }).handle === 'function';
