/** What a schema is given of each part of a request, and what takes that part's place. */
import { parse as parseCookies } from 'cookie';
import { parse as parseQuery } from 'node:querystring';
import type { Request } from '../../server/types';

export const PARTS = ['params', 'query', 'headers', 'cookies', 'body'] as const;

export type Part = (typeof PARTS)[number];

/** For each query that `validate` has put in place, what the schemas so far were given. */
const wholeQueries = new WeakMap<object, object>();

function isRecord(value: unknown): value is object {
  if (typeof value !== 'object' || value === null) return false;
  const prototype: unknown = Object.getPrototypeOf(value);
  return prototype === null || Object.getPrototypeOf(prototype) === null;
}

export function inputOf(req: Request, part: Part): unknown {
  // Connect and bare Node parse neither of these, and Express leaves cookies to cookie-parser.
  if (part === 'cookies') return req.cookies ?? parseCookies(req.headers.cookie ?? '');
  if (part !== 'query') return req[part];
  const query = req.query ?? parseQuery(/\?([^#]*)/.exec(req.url)?.[1] ?? '');
  const whole = wholeQueries.get(query);
  return whole ? { ...whole, ...query } : query;
}

/**
 * A body is what its schema gave. So is a query, with what earlier schemas gave. The other parts have
 * more readers than one route, so what a schema does not name stays.
 */
export function outputOf(req: Request, part: Part, input: unknown, parsed: unknown): unknown {
  if (part === 'body' || !isRecord(parsed)) return parsed;
  if (part !== 'query') return { ...(input as object), ...parsed };
  const query = { ...(wholeQueries.has(req.query) && req.query), ...parsed };
  wholeQueries.set(query, input as object);
  return query;
}
