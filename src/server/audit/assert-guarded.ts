import { aName, checkOptions, either, listOf, optional } from '../../core/options';
import { parsePattern, readPattern, type Patterns } from '../patterns';
import { formatRoutes } from './format-routes';
import { aPath, mayAnswerUnder, routesOf, type Route } from './list-routes';
import { cover } from './paths';

export interface GuardedOptions {
  /** Check only the routes that could answer at or below this path. */
  under?: string;
  /** The tag that each route must have. Default: `auth`. */
  tag?: string;
  /** Patterns for the routes that are meant to be open. */
  except?: Patterns;
}

function fail(message: string): never {
  throw new Error(`chainware: ${message}`);
}

/** The routes that `text` covers wholly. A path that no pattern can spell is named as the table shows it. */
function excused(text: string, routes: readonly Route[]): Route[] {
  const named = routes.filter(
    ({ info }) => !info.pathHidden && [info.path, `${info.method} ${info.path}`].includes(text),
  );
  if (named.length > 0 && typeof readPattern(text) === 'string') return named;
  const pattern = parsePattern('assertGuarded', text);
  return routes.filter(({ info, segments }) => cover(pattern, info.method, segments) === 'always');
}

/** A catch-all could answer under any path, a misspelt one too, so it does not count. */
function hasRouteUnder(under: string, routes: readonly Route[]): boolean {
  const pattern = parsePattern('assertGuarded', `${under.replace(/\/\*?$/, '')}/*`);
  return routes.some(
    ({ info, segments }) =>
      cover(pattern, info.method, segments) === 'always' ||
      (info.routesHidden && segments[0]?.kind === 'literal'),
  );
}

/**
 * Throws, with the table of offenders, unless every route has the tag or matches a pattern in `except`.
 * It also throws on hidden routes that may be open, and when `under` or an `except` matches nothing.
 *
 * @example
 * assertGuarded(app, { except: ['GET /health', 'POST /login'] });
 * assertGuarded(app, { under: '/admin', tag: 'admin' });
 */
export function assertGuarded(app: object, options: GuardedOptions = {}): void {
  checkOptions('assertGuarded', options, {
    under: aPath,
    tag: optional(aName),
    except: optional(either(aName, listOf(aName))),
  });
  const { under = '/', tag = 'auth', except = [] } = options;
  const all = routesOf('assertGuarded', app);
  const routes = mayAnswerUnder(all, under.replace(/\/\*$/, '/'));
  const meant = new Set(
    [except].flat().flatMap((text) => {
      const some = excused(text, all);
      return some.length > 0 ? some : fail(`the exception "${text}" matches no route.`);
    }),
  );
  const open = routes.filter((route) => !route.info.tags.includes(tag) && !meant.has(route));
  if (open.length > 0) {
    const count = open.length === 1 ? '1 route' : `${open.length} routes`;
    fail(`${count} may run without "${tag}":\n\n${formatRoutes(open.map(({ info }) => info))}\n`);
  }
  if (!hasRouteUnder(under, routes)) fail(`no route is known to be under "${under}".`);
}
