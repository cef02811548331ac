/** A stored reply: how it is made, read back, and served. docs/reference/cache.md has the format. */
import type { Entry, Format } from '../../shared/cache-store';
import { membersOf } from '../../shared/header-values';
import { aHeaderValue, aToken } from '../../shared/rules';
import { stamp } from '../responses';
import { fieldsOf, type Fields } from './fields';
import { normalize, type Variant } from './identity';
import type { Head } from './policy';

export interface Stored extends Entry, Head {
  readonly variant: Variant;
  /** That of its URL when it was asked for. An entry of format 1 has none. */
  readonly generation?: string;
}

const HOP_BY_HOP =
  /^(?:connection|keep-alive|te|transfer-encoding|upgrade|proxy-(?:connection|authenticate|authentication-info|authorization))$/;

function endToEnd(headers: Fields): Fields {
  const named = membersOf(headers.connection);
  const kept = Object.entries(headers).filter(
    ([name]) => !HOP_BY_HOP.test(name) && !named.includes(name),
  );
  return Object.fromEntries(kept);
}

export const headOf = ({ status, statusText, headers }: Response, requestedAt: number): Head => ({
  status,
  statusText,
  headers: endToEnd(fieldsOf(headers)),
  requestedAt,
});

const OF_BYTES = ['length', 'encoding', 'range', 'md5', 'digest'].map((name) => `content-${name}`);

/** `stored`, with the headers of the 304 that confirmed it, but for those that describe its bytes. */
export function refreshed(stored: Stored, { headers, requestedAt }: Head): Head {
  const { status, statusText, headers: old } = stored;
  const ofBytes = Object.fromEntries(OF_BYTES.map((name) => [name, old[name]]));
  const merged = { ...old, age: undefined, date: new Date().toUTCString(), ...headers, ...ofBytes };
  const present = Object.entries(merged).filter(([, value]) => value !== undefined);
  return { status, statusText, headers: Object.fromEntries(present), requestedAt };
}

export const varyOf = ({ headers }: Head): string[] =>
  [...new Set(membersOf(headers.vary))].filter(aToken.test).sort();

export function toResponse(head: Head, body: Buffer, url: string, age: number): Response {
  const { status, statusText } = head;
  const headers = { ...head.headers, age: `${Math.floor(age)}` } as Record<string, string>;
  const response = new Response([204, 205, 304].includes(status) ? null : body, {
    status,
    headers,
  });
  return stamp(response, { url, statusText, type: 'basic' });
}

type Plain = Record<string, unknown>;

const isRecord = (value: unknown): value is Plain => typeof value === 'object' && value !== null;

const isPair = (pair: unknown): boolean =>
  Array.isArray(pair) && aToken.test(pair[0]) && (pair[1] === null || typeof pair[1] === 'string');

function isValid({ status, statusText, headers, requestedAt, variant }: Plain): boolean {
  return (
    /^[2-5]\d\d$/.test(JSON.stringify(status)) &&
    typeof statusText === 'string' &&
    Number.isFinite(requestedAt) &&
    isRecord(headers) &&
    Object.entries(headers).every(
      ([name, value]) => aToken.test(name) && aHeaderValue.test(value),
    ) &&
    Array.isArray(variant) &&
    variant.every(isPair)
  );
}

/** Format 1 kept the state of an http-cache-semantics policy. */
function fromFormat1({ expiresAt, statusText, policy }: Plain): Plain | undefined {
  if (!isRecord(policy) || policy.v !== 1 || !isRecord(policy.rescc)) return undefined;
  const head = {
    status: policy.st,
    statusText,
    headers: endToEnd(policy.resh as Fields),
    requestedAt: policy.t,
  };
  const asked = new Map(Object.entries((policy.reqh ?? {}) as Record<string, string>));
  const variant = varyOf(head as Head).map((name) => {
    const value = asked.get(name);
    return [name, value === undefined ? null : normalize(name, value)];
  });
  return { expiresAt, ...head, variant };
}

export const format: Format = {
  side: 'client',
  version: 2,
  read(version, given) {
    const fields = version === 1 ? fromFormat1(given) : given;
    return (version === 1 || version === 2) && fields && isValid(fields) ? fields : undefined;
  },
};
