/** What a schema is given of each part of a request, and what takes that part's place. */
import { parse as parseCookies } from 'cookie';
import { parse as parseQuery } from 'node:querystring';
import { hasBody } from '../../http/has-body';
import { isOptional, mayBeLeftOut } from '../../shared/json-schema';
import type { Request } from '../../types/handlers';
import { joinLists } from './brackets';
import { isRecord } from './is-record';
import { readSchema, type Reading } from './read-schema';
import type { Schema } from './schema';
import type { Shape } from './shape';
import { fromText, type Spelling } from './text';

export const PARTS = ['params', 'query', 'headers', 'cookies', 'body'] as const;

export type Part = (typeof PARTS)[number];

/** One part's schema, with what start-up has learnt of it. */
export interface Check extends Reading {
  readonly part: Part;
  readonly schema: Schema;
  readonly isOptional: boolean;
}

export function checkOf(part: Part, given: Schema): Check {
  const reading = readSchema(given);
  const { shape } = reading;
  const optional = part === 'body' && shape !== undefined && isOptional(given);
  const needsBody = part === 'body' && given['~standard'].vendor === 'joi' && !mayBeLeftOut(given);
  const schema = needsBody ? (given as Schema & { required(): Schema }).required() : given;
  return { ...reading, part, schema, isOptional: optional };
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

interface Source {
  /** The part as it came. */
  readonly whole: object;
  /** The names that the schemas so far have. */
  readonly names: readonly string[];
  /** The client's fields that the last schema has let through without naming them. */
  readonly unchecked: readonly string[];
}

/** For each query or body that `validate` has put in place, what it was made from. */
const sources = new WeakMap<object, Source>();

const pick = (fields: object, names: readonly string[]): object =>
  Object.fromEntries(Object.entries(fields).filter(([name]) => names.includes(name)));

/** The names that this body schema has, and those before it did not. With none, it only narrows the body. */
function furtherNames({ body }: Request, { names }: Check): string[] {
  const earlier = sources.get(body as object)?.names;
  return earlier ? names.filter((name) => !earlier.includes(name)) : [];
}

const FORMS = ['application/x-www-form-urlencoded', 'multipart/form-data'];

const isForm = (req: Request): boolean => FORMS.includes(mediaTypeOf(req) ?? '');

/** The part as it came, with what earlier schemas have made of it. */
export function rawOf(req: Request, check: Check): unknown {
  const { part, shape, textShape } = check;
  // Connect and bare Node parse neither of these, and Express leaves cookies to cookie-parser.
  if (part === 'cookies') return req.cookies ?? parseCookies(req.headers.cookie ?? '');
  if (part === 'query') {
    const query = req.query ?? parseQuery(/\?([^#]*)/.exec(req.url)?.[1] ?? '');
    const whole = sources.get(query)?.whole;
    return joinLists(whole ? { ...whole, ...query } : query, textShape);
  }
  if (part !== 'body') return req[part];
  if (check.isOptional && shape && !takesEmpty(shape) && isEmpty(req.body) && !hasBody(req))
    return undefined;
  const withLists = (body: unknown): unknown => (isForm(req) ? joinLists(body, textShape) : body);
  const further = furtherNames(req, check);
  if (further.length === 0) return withLists(req.body);
  const whole = withLists(sources.get(req.body as object)?.whole ?? {}) as object;
  return { ...pick(whole, further), ...req.body };
}

const SPELLINGS: Record<Part, Spelling> = {
  params: { split: (text) => text.split(',') },
  query: { split: (text) => [text], isForm: true },
  headers: { split: (text) => text.split(',').map((item) => item.trim()) },
  cookies: { split: (text) => text.split(',') },
  body: { split: (text) => [text], isForm: true },
};

export function inputOf(
  req: Request,
  { part, shape, textShape, names }: Check,
  raw: unknown,
): unknown {
  if (part === 'body' && !isForm(req)) return raw;
  // Clients, proxies and parent Routers add to these parts, which a schema that refuses unknown names cannot foresee.
  const isShared = part !== 'body' && part !== 'query';
  return fromText(
    isShared && shape?.isClosed && isRecord(raw) ? pick(raw, names) : raw,
    textShape,
    SPELLINGS[part],
  );
}

/** What earlier schemas have given that stays beside this one's output. */
function keptOf(req: Request, check: Check, earlier: Source): object | undefined {
  if (check.part === 'query') return req.query;
  if (furtherNames(req, check).length === 0) return undefined;
  // A field that this schema names and leaves out of its output was removed on purpose.
  const dropped = new Set([...earlier.unchecked, ...check.names]);
  return Object.fromEntries(
    Object.entries(req.body as object).filter(([name]) => !dropped.has(name)),
  );
}

/**
 * A query or a body is what its schema gave, together with what earlier schemas gave. The other parts
 * have more readers than one route, so what a schema does not name stays.
 */
export function outputOf(req: Request, check: Check, raw: unknown, parsed: unknown): unknown {
  const { part, strips } = check;
  if (!isRecord(parsed)) return parsed;
  if (part !== 'query' && part !== 'body') return { ...(raw as object), ...parsed };
  const earlier = sources.get(req[part] as object);
  const kept = earlier && keptOf(req, check, earlier);
  const output = kept || part === 'query' ? { ...kept, ...parsed } : parsed;
  // A raw query has all of the earlier one, with its lists joined.
  const whole = { ...(part === 'body' && earlier?.whole), ...(isRecord(raw) && raw) };
  const names = [...(earlier?.names ?? []), ...check.names];
  const isUnchecked = (name: string): boolean =>
    Object.hasOwn(whole, name) && !names.includes(name);
  const unchecked = strips ? [] : Object.keys(parsed).filter(isUnchecked);
  sources.set(output, { whole, names, unchecked });
  return output;
}
