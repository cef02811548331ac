import type { IncomingHttpHeaders, IncomingMessage, ServerResponse } from 'node:http';
import { applyChanges, type HeaderChange } from '../../response/headers';
import type { Entry, Format } from '../../shared/cache-store';
import { listOf } from '../../shared/options';
import { aHeaderValue, aString, aToken } from '../../shared/rules';
import { isCurrent, makeNotModified } from './conditions';
import { hasNonce } from './sharing';
import { setStatus } from './status';

/**
 * A stored 200 reply. If it varies, the request's own key holds a pointer, which has `vary` and no
 * reply, and the reply is under the key that `variantKey` gives.
 */
export interface Stored extends Entry {
  readonly storedAt: number;
  readonly headers: readonly HeaderChange[];
  readonly vary: readonly string[];
}

export const variantKey = (
  key: string,
  vary: readonly string[],
  headers: IncomingHttpHeaders,
): string =>
  vary.length === 0
    ? key
    : key +
      JSON.stringify(
        vary.map((name) => [name, Object.hasOwn(headers, name) ? headers[name] : null]),
      );

function isChange(change: unknown): boolean {
  const [name, values, how] = change as unknown[];
  return (
    aToken.test(name) && listOf(aHeaderValue).test(values) && (how === 'set' || how === 'append')
  );
}

const isStored = ({ storedAt, headers, vary }: Record<string, unknown>): boolean =>
  Number.isFinite(storedAt) &&
  listOf(aString).test(vary) &&
  Array.isArray(headers) &&
  headers.every(isChange);

export const format: Format = {
  side: 'server',
  version: 1,
  read: (version, fields) => (version === 1 && isStored(fields) ? fields : undefined),
};

/** A store may hold a reply with a nonce, which format 1 allows. */
export const mayReplay = ({ headers }: Stored): boolean =>
  !hasNonce((wanted) => headers.find(([name]) => name === wanted)?.[1]);

export function replay(stored: Stored, req: IncomingMessage, res: ServerResponse): void {
  applyChanges(res, stored.headers);
  res.setHeader('Age', Math.max(0, Math.floor((Date.now() - stored.storedAt) / 1000)));
  res.setHeader('X-Cache', 'HIT');
  setStatus(res, 'hit');
  res.setHeader('Content-Length', stored.body.length);
  res.statusCode = 200;
  if (isCurrent(req.headers, res)) makeNotModified(res);
  res.end(res.statusCode === 200 && req.method === 'GET' ? stored.body : undefined);
}
