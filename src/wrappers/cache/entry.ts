import fresh from 'fresh';
import type { IncomingHttpHeaders, IncomingMessage, ServerResponse } from 'node:http';
import { listOf } from '../../core/options';
import { aHeaderValue, aString, aToken } from '../../shared/rules';
import type { Entry } from '../../shared/shelf';
import { applyChanges, type HeaderChange } from '../response/headers';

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

export const isStored = ({ storedAt, headers, vary }: Record<string, unknown>): boolean =>
  Number.isFinite(storedAt) &&
  listOf(aString).test(vary) &&
  Array.isArray(headers) &&
  headers.every(isChange);

function isCurrent(asked: IncomingHttpHeaders, res: ServerResponse): boolean {
  if (!asked['if-none-match'] && !asked['if-modified-since']) return false;
  const { etag, 'last-modified': modified } = res.getHeaders();
  return fresh(asked, { etag, 'last-modified': modified });
}

export function replay(stored: Stored, req: IncomingMessage, res: ServerResponse): void {
  applyChanges(res, stored.headers);
  const age = Math.max(0, Math.floor((Date.now() - stored.storedAt) / 1000));
  if (isCurrent(req.headers, res)) {
    res.removeHeader('Content-Type');
    res.writeHead(304, { Age: age, 'X-Cache': 'HIT' });
    res.end();
  } else {
    res.writeHead(200, { Age: age, 'X-Cache': 'HIT', 'Content-Length': stored.body.length });
    res.end(stored.body);
  }
}
