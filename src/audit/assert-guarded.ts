import { parsePattern, readPattern, type Patterns } from '../http/path-patterns';
import { aName, checkOptions, either, listOf, optional, rule } from '../shared/options';
import { formatBriefly } from './format-routes';
import { aPath, describeMisplaced, mayAnswerUnder, routesOf, type Route } from './list-routes';
import { cover } from './paths';

export interface GuardedOptions {
  /** Check only the routes that could answer at or below this path. */
  under?: string;
  /** The tag that each route must have, or several of which any one will do. Default: `auth`. */
  tag?: string | readonly string[];
  /** The routes that are meant to be open, as the table shows them or as patterns. */
  except?: Patterns;
}

function fail(message: string): never {
  throw new Error(`chainware: ${message}`);
}

const whatIsHidden = (routes: readonly Route[]): string =>
  routes.some(({ info }) => info.pathHidden)
    ? '\nSome mount paths are hidden. On Express 5, run `npm update router` to get 2.3 or later. ' +
      'On Express 4, mount at a plain path.'
    : '';

function whatIsDoubted(routes: readonly Route[]): string {
  const parts = routes.flatMap((route) => route.partsFor(route.method));
  const names = [...new Set(parts.flatMap(({ doubts }) => doubts ?? []))];
  return names.length > 0
    ? `\nAn optional guard and authorize do not count after ${names.join(' or ')}, which may set ` +
        "req.user for a stranger. If it never does, write annotate(authorize(...), { tags: ['auth'] })."
    : '';
}

/**
 * A route's own name, as the table shows it, excuses that route alone. Any other text is a pattern,
 * which excuses the routes that it covers wholly. Its `:id` stands for a parameter, not for any word.
 */
function excused(text: string, routes: readonly Route[]): Route[] {
  const named = routes.filter(
    ({ info }) => !info.pathHidden && [info.path, `${info.method} ${info.path}`].includes(text),
  );
  if (named.length > 0) return named;
  // It may be the name of a route that has gone, or whose path is hidden.
  if (typeof readPattern(text) === 'string' && /^(?:[A-Z]+ )?\//.test(text)) return [];
  const pattern = parsePattern('assertGuarded', text);
  return routes.filter(
    ({ info, segments }) =>
      cover(pattern, info.method, segments) === 'always' &&
      pattern.segments.every(
        (word, at) => word !== undefined || segments[at]?.kind === 'parameter',
      ),
  );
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
    tag: optional(
      either(
        aName,
        rule(
          'one or more of them',
          (tags) => listOf(aName).test(tags) && (tags as string[]).length > 0,
        ),
      ),
    ),
    except: optional(either(aName, listOf(aName))),
  });
  const { under = '/', tag = 'auth', except = [] } = options;
  const tags = [tag].flat();
  const all = routesOf('assertGuarded', app);
  const routes = mayAnswerUnder(all, under.replace(/\/\*$/, '/'));
  const misplaced = describeMisplaced(routes);
  if (misplaced) fail(misplaced);
  const meant = new Set(
    [except].flat().flatMap((text) => {
      const some = excused(text, all);
      return some.length > 0
        ? some
        : fail(`the exception "${text}" matches no route.${whatIsHidden(all)}`);
    }),
  );
  const open = routes.filter(
    (route) => !tags.some((one) => route.info.tags.includes(one)) && !meant.has(route),
  );
  if (open.length > 0) {
    const count = open.length === 1 ? '1 route' : `${open.length} routes`;
    const table = formatBriefly(open.map(({ info }) => info));
    const advice = whatIsHidden(open) + (tags.includes('auth') ? whatIsDoubted(open) : '');
    fail(`${count} may run without "${tags.join('" or "')}":\n\n${table}\n${advice}`);
  }
  if (!hasRouteUnder(under, routes))
    fail(`no route is known to be under "${under}".${whatIsHidden(all)}`);
}
