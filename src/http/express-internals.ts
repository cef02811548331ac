/** The insides of the routers of Express 4 and 5, as far as we read them. */
import { isRegExp } from 'node:util/types';

export type Handle = CallableFunction;

export interface RouterLayer {
  handle: Handle;
  /** The name that the function had before anything wrapped it. */
  name?: string;
  /** Of a handler within a route; absent for `route.all`. */
  method?: string;
  route?: { path: unknown; stack: RouterLayer[]; methods: Record<string, boolean> };
  match(path: string): boolean | { path: string };
  /** What `match` matched last, before router 2.3. */
  path?: string;
  /** Express 5 with router 2.3 or later. */
  rawPath?: unknown;
  /** Express 5. */
  slash?: boolean;
  /** Express 4. */
  regexp?: RegExp & { fast_slash?: boolean };
  keys?: { name: string | number }[];
}

export interface Router {
  stack: RouterLayer[];
  caseSensitive?: boolean;
  strict?: boolean;
  /** The callbacks of `router.param`, by parameter. */
  params?: Record<string, unknown>;
}

export const isExpressApp = (value: unknown): boolean =>
  typeof value === 'function' && 'handle' in value && 'set' in value && 'request' in value;

/** The layers of a route or a router. */
export function layersOf(value: unknown): RouterLayer[] {
  const { stack } = Object(value) as { stack?: unknown };
  return Array.isArray(stack) ? (stack as RouterLayer[]) : [];
}

/** An app's router, or a Router, also behind a patch that has kept only its own properties. */
export function routerOf(value: unknown): Router | undefined {
  if (isExpressApp(value)) {
    const app = value as { _router?: Router; router?: Router };
    return 'lazyrouter' in app ? (app._router ?? { stack: [] }) : app.router;
  }
  const { stack, params } = Object(value) as Partial<Router>;
  return Array.isArray(stack) && typeof params === 'object' ? (value as Router) : undefined;
}

/** A function that takes no `next` cannot pass a request on. One that declares nothing may. */
export const mustAnswer = (arity: number): boolean => arity === 1 || arity === 2;

/** A RegExp with the `g` or `y` flag remembers its last match, and so matches only some of the time. */
export const statefulPatternsOf = (layer: RouterLayer): RegExp[] =>
  [layer.regexp, layer.rawPath ?? layer.route?.path]
    .flat(Infinity)
    .filter(
      (pattern): pattern is RegExp => isRegExp(pattern) && (pattern.global || pattern.sticky),
    );

/** The part of `path` that the layer matches. Router 2.3 returns it, and older ones write it to the layer. */
export function matchOf(layer: RouterLayer, path: string): string | undefined {
  const match = layer.match(path);
  if (!match) return undefined;
  for (const pattern of statefulPatternsOf(layer)) pattern.lastIndex = 0;
  return match === true ? layer.path : match.path;
}
