/** Between fetch's messages and the plain ones of http-cache-semantics. */
import CachePolicy from 'http-cache-semantics';
import { isSecret } from '../../shared/redact';
import { digest, type Entry } from '../../shared/shelf';
import { stamp } from '../responses';
import { scope } from '../scope';

export interface Stored extends Entry {
  readonly statusText: string;
  readonly policy: CachePolicy.CachePolicyObject;
}

const isCredential = (name: string): boolean =>
  name === 'cookie' ||
  (isSecret(name) && name !== 'idempotency-key') ||
  Boolean(scope().credentials?.some(({ header }) => header === name));

/** Who a request is from, as text that is equal for equal credentials. */
export const identityOf = (request: Request): string =>
  JSON.stringify([...request.headers].filter(([name]) => isCredential(name)));

export const NOBODY = '[]';

/** The library reads directives in lower case only. */
const spelled = (name: string, value: string): string =>
  name === 'cache-control' || name === 'pragma' ? value.toLowerCase() : value;

/** The policy is stored, so it gets digests in place of the URL and of credentials. */
export function plainRequest(request: Request, key: string): CachePolicy.Request {
  const headers = Object.fromEntries(
    [...request.headers].map(([name, value]) => [
      name,
      isCredential(name) ? digest(value) : spelled(name, value),
    ]),
  );
  if (request.cache === 'no-cache') headers['cache-control'] = 'no-cache';
  return { method: request.method, url: digest(key), headers };
}

export const plainResponse = ({ status, headers }: Response): CachePolicy.Response => ({
  status,
  headers: Object.fromEntries([...headers].map(([name, value]) => [name, spelled(name, value)])),
});

export function toResponse(stored: Stored, policy: CachePolicy, url: string): Response {
  const status = policy.toObject().st;
  const headers = policy.responseHeaders() as Record<string, string>;
  const response = new Response(status === 204 ? null : stored.body, { status, headers });
  return stamp(response, { url, statusText: stored.statusText, type: 'basic' });
}

export function isStored(fields: Record<string, unknown>): boolean {
  const stored = { ...fields, body: Buffer.alloc(0) } as unknown as Stored;
  // These throw on anything that they cannot read.
  const policy = CachePolicy.fromObject(stored.policy);
  toResponse(stored, policy, '');
  policy.satisfiesWithoutRevalidation({ url: stored.policy.u, headers: {} });
  return typeof stored.statusText === 'string' && Number.isFinite(policy.age() + policy.maxAge());
}
