/** Reads the routers of Express 4 and 5, whose insides differ, into one shape. */
import { isRegExp } from 'node:util/types';
import { read, type Mounted } from '../engine/mount/read-mounted';
import {
  matchOf,
  statefulPatternsOf,
  type RouterLayer as Layer,
  type Router,
} from '../http/express-internals';
import { HIDDEN, opaque, parsePath, type Segment } from './paths';

export interface InRoute extends Mounted {
  /** Absent for `route.all`. */
  readonly method: string | undefined;
  /** Whether it was the last function given for its method, as `h` in `.get(h).all(guard)`. */
  readonly endsItsList: boolean;
}

export interface RouteMounting {
  path: Segment[];
  route: readonly InRoute[];
  /** What `req.route` will be. */
  original: object;
  /** Whether its path ends in a slash that a strict router insists on. */
  endsInSlash: boolean;
}

/** One `use` or one route, at one path. */
export type Mounting =
  | {
      path: Segment[];
      use: Mounted;
      loose: boolean;
      mayBeSkipped: boolean;
      matches: (path: string) => boolean;
    }
  | RouteMounting;

/**
 * Express 4 keeps only a RegExp, with an alternative for each path of an array. One made from plain
 * segments and parameters can be read back exactly.
 */
function pathsFrom(regexp: RegExp, keys: Layer['keys'] = []): string[] | undefined {
  const names = keys.map(({ name }) => name);
  const parameter = /\(\?:\\\/\(\[\^\/\]\+\?\)\)|\\\/\(\?:\(\[\^\\\/\]\+\?\)\)/g;
  const plain = /^(?:\\\/(?::[a-z_]\w*|(?:[\w~%@,;=&'-]|\\\.)+))*$/i;
  const paths = regexp.source.split(/\|(?=\^)/).map((source) => {
    const body = /^\^(.*)\\\/\?\(\?=\\\/\|\$\)$/.exec(source)?.[1];
    const path = body?.replace(parameter, () => `\\/:${names.shift()}`);
    return path !== undefined && plain.test(path) ? path.replaceAll('\\', '') : undefined;
  });
  return paths.every((path) => path !== undefined) ? paths : undefined;
}

function mountPaths({ rawPath, slash, regexp, keys }: Layer, caseSensitive: boolean): Segment[][] {
  if (slash || regexp?.fast_slash) return [[]];
  if (rawPath !== undefined)
    return [rawPath].flat().map((path) => parsePath(path, caseSensitive, true));
  const paths = regexp && pathsFrom(regexp, keys);
  if (paths === undefined) return [[opaque(HIDDEN, regexp && String(regexp))]];
  return paths.map((path) => parsePath(path, !regexp?.ignoreCase, true));
}

/** A `param` callback may call `next('route')`, and Express then skips the layer that has the parameter. */
const hasParamCallback = (path: readonly Segment[], { params = {} }: Router): boolean =>
  path.some(({ kind, text }) =>
    kind === 'parameter'
      ? Object.hasOwn(params, text.slice(1))
      : kind === 'other' && Object.keys(params).length > 0,
  );

/** Express 4 starts each app with two layers of its own. */
const ownLayers = ({ stack }: Router): Layer[] =>
  stack.slice(stack[1]?.name === 'expressInit' ? 2 : 0);

const inRoute = ({ handle, name, method }: Layer, index: number, all: Layer[]): InRoute => ({
  ...read(handle, name),
  method,
  endsItsList: method !== undefined && all[index + 1]?.method !== method,
});

/** What a router has mounted, in order. */
export function mountingsOf(router: Router): Mounting[] {
  const caseSensitive = Boolean(router.caseSensitive);
  return ownLayers(router).flatMap((layer): Mounting[] => {
    const { route, handle, name, regexp } = layer;
    if (route === undefined) {
      // In an array, Express 5 takes `/` to match only where a second slash or nothing follows it.
      const isPartial = (path: Segment[]): boolean =>
        Array.isArray(layer.rawPath) && path.length === 0;
      // Express stops at the first path that matches, and skips the layer if a RegExp has ended inside a segment.
      const firstRegExp = [layer.rawPath]
        .flat()
        .findIndex((path) => [path].flat(Infinity).some(isRegExp));
      return mountPaths(layer, caseSensitive).map((path, at) => ({
        path,
        use: read(handle, name),
        loose: isPartial(path) || (regexp !== undefined && !regexp.fast_slash),
        mayBeSkipped:
          isPartial(path) ||
          (firstRegExp >= 0 && at > firstRegExp) ||
          hasParamCallback(path, router) ||
          statefulPatternsOf(layer).length > 0,
        matches: (sample) => matchOf(layer, sample.replaceAll('%', '')) !== undefined,
      }));
    }
    return [route.path].flat(Infinity).map((path) => ({
      path: parsePath(path, caseSensitive, false),
      route: route.stack.map(inRoute),
      original: route,
      endsInSlash: Boolean(router.strict) && typeof path === 'string' && /.\/$/.test(path),
    }));
  });
}
