/** What a schema is given of each part of a request, and what takes that part's place. */
import { parse as parseCookies } from 'cookie';
import { parse as parseQuery } from 'node:querystring';
import { hasBody } from '../../http/has-body';
import { isOptional } from '../../shared/json-schema';
import type { Request } from '../../types/handlers';
import { isRecord } from './is-record';
import { inputShapeOf, namesOf, type Schema } from './schema';
import type { Shape } from './shape';
import { fromText, type Split } from './text';

export const PARTS = ['params', 'query', 'headers', 'cookies', 'body'] as const;

export type Part = (typeof PARTS)[number];

/** One part's schema, with what start-up has learnt of it. */
export interface Check {
  readonly part: Part;
  readonly schema: Schema;
  readonly shape: Shape | undefined;
  readonly names: readonly string[];
  readonly isOptional: boolean;
}

export function checkOf(part: Part, given: Schema): Check {
  const shape = inputShapeOf(given);
  const optional = part === 'body' && shape !== undefined && isOptional(given);
  // To Joi everything is optional, so a request with no body would pass for one with the required fields.
  const needsBody =
    part === 'body' &&
    given['~standard'].vendor === 'joi' &&
    !optional &&
    shape &&
    !takesEmpty(shape);
  const schema = needsBody ? (given as Schema & { required(): Schema }).required() : given;
  return { part, schema, shape, names: namesOf(given, shape), isOptional: optional };
}

const takesEmpty = ({ takesAll, types, required }: Shape): boolean =>
  takesAll || (types.has('object') && required.length === 0);

/** What parsers leave in `req.body` when they have read nothing. */
const isEmpty = (body: unknown): boolean =>
  body === undefined || (isRecord(body) && Object.keys(body).length === 0);

export const mediaTypeOf = ({ headers }: Request): string | undefined =>
  headers['content-type']?.split(';', 1)[0]?.trim().toLowerCase();

/** Whether the request has a body that no parser has taken. */
export const hasUnreadBody = (req: Request): boolean =>
  isEmpty(req.body) && hasBody(req) && req.readableDidRead === false && !req.readableEnded;

/** For each query or body that `validate` has put in place: what it was made from, and the names checked so far. */
const sources = new WeakMap<object, { whole: object; names: readonly string[] }>();

const pick = (fields: object, names: readonly string[]): object =>
  Object.fromEntries(Object.entries(fields).filter(([name]) => names.includes(name)));

/** The names that this body schema has, and those before it did not. With none, it only narrows the body. */
function furtherNames({ body }: Request, { names }: Check): string[] {
  const earlier = sources.get(body as object)?.names;
  return earlier ? names.filter((name) => !earlier.includes(name)) : [];
}

/** The part as it came, with what earlier schemas have made of it. */
export function rawOf(req: Request, check: Check): unknown {
  const { part, shape } = check;
  // Connect and bare Node parse neither of these, and Express leaves cookies to cookie-parser.
  if (part === 'cookies') return req.cookies ?? parseCookies(req.headers.cookie ?? '');
  if (part === 'query') {
    const query = req.query ?? parseQuery(/\?([^#]*)/.exec(req.url)?.[1] ?? '');
    const whole = sources.get(query)?.whole;
    return whole ? { ...whole, ...query } : query;
  }
  if (part !== 'body') return req[part];
  if (check.isOptional && shape && !takesEmpty(shape) && isEmpty(req.body) && !hasBody(req))
    return undefined;
  const further = furtherNames(req, check);
  if (further.length === 0) return req.body;
  return { ...pick(sources.get(req.body as object)?.whole ?? {}, further), ...req.body };
}

const byCommas: Split = (text) => text.split(',');
const asOneItem: Split = (text) => [text];

const SPLITS: Record<Part, Split> = {
  params: byCommas,
  query: asOneItem,
  headers: (text) => byCommas(text).map((item) => item.trim()),
  cookies: byCommas,
  body: asOneItem,
};

const FORMS = ['application/x-www-form-urlencoded', 'multipart/form-data'];

export function inputOf(req: Request, { part, shape, names }: Check, raw: unknown): unknown {
  if (part === 'body' && !FORMS.includes(mediaTypeOf(req) ?? '')) return raw;
  // Clients, proxies and parent Routers add to these parts, which a schema that refuses unknown names cannot foresee.
  const isShared = part !== 'body' && part !== 'query';
  return fromText(
    isShared && shape?.isClosed && isRecord(raw) ? pick(raw, names) : raw,
    shape,
    SPLITS[part],
  );
}

/**
 * A query or a body is what its schema gave, together with what earlier schemas gave. The other parts
 * have more readers than one route, so what a schema does not name stays.
 */
export function outputOf(req: Request, check: Check, raw: unknown, parsed: unknown): unknown {
  const { part, names } = check;
  if (!isRecord(parsed)) return parsed;
  if (part !== 'query' && part !== 'body') return { ...(raw as object), ...parsed };
  const earlier = sources.get(req[part] as object);
  const addsUp = earlier && (part === 'query' || furtherNames(req, check).length > 0);
  const output: object = addsUp
    ? { ...(req[part] as object), ...parsed }
    : part === 'query'
      ? { ...parsed }
      : parsed;
  const whole = { ...earlier?.whole, ...(isRecord(raw) && raw) };
  sources.set(output, { whole, names: [...(earlier?.names ?? []), ...names] });
  return output;
}
