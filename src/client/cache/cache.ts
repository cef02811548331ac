import CachePolicy from 'http-cache-semantics';
import { checkOptions } from '../../core/options';
import { hasDirective, isEventStream, membersOf } from '../../shared/header-values';
import { MAX_ENTRY_BYTES, openShelf, storeRules, type StoreOptions } from '../../shared/shelf';
import { withHeaders } from '../requests';
import { discard, relay } from '../responses';
import { scope, within } from '../scope';
import { stock } from '../stock';
import type { Interceptor, Transport } from '../types';
import { wait } from '../waiting';
import {
  identityOf,
  isStored,
  NOBODY,
  plainRequest,
  plainResponse,
  toResponse,
  type Stored,
} from './policy';

/** How long a stale reply is kept if it can be revalidated. */
const KEEP_STALE_MS = 24 * 60 * 60 * 1000;
/** How long a request waits for an earlier reply whose body is still on its way to the store. */
const SAVE_WAIT_MS = 100;

const SAFE = new Set(['GET', 'HEAD', 'OPTIONS', 'QUERY']);
/** With one of these, the caller wants the server's own answer. */
const OWN_TERMS = [
  'range',
  'if-match',
  'if-none-match',
  'if-modified-since',
  'if-unmodified-since',
];

const urlOf = (request: Request): string => request.url.split('#', 1)[0] as string;

const keyOf = (request: Request, identity: string): string => `${urlOf(request)} ${identity}`;

const passesBy = ({ method, cache, headers, integrity }: Request): boolean =>
  method !== 'GET' ||
  cache === 'no-store' ||
  Boolean(integrity) ||
  hasDirective(headers.get('cache-control'), 'no-store') ||
  OWN_TERMS.some((name) => headers.has(name));

/** Sends a request, and tells whether the reply is one to just that request, as we saw it. */
async function exchange(next: Transport, request: Request): Promise<[Response, boolean]> {
  const seen = { identity: identityOf(request), headers: new Headers(request.headers) };
  const sent: (typeof seen)[] = [];
  const watch = (out: Request): unknown =>
    sent.push({ identity: identityOf(out), headers: out.headers });
  const response = await within({ watchers: [...(scope().watchers ?? []), watch] }, () =>
    next(request),
  );
  const vary = membersOf(response.headers.get('vary')).filter((name) => /^[\w-]+$/.test(name));
  const unchanged = sent.every(
    ({ identity, headers }) =>
      identity === seen.identity &&
      vary.every((name) => headers.get(name) === seen.headers.get(name)),
  );
  return [response, unchanged && !response.redirected && !response.headers.has('set-cookie')];
}

/**
 * An RFC 9111 shared cache, with revalidation. Each set of credentials has entries of its own, and a
 * reply to credentials that were added below the cache is not stored: put it inside auth interceptors.
 *
 * @example
 * new ClientChain(apiKey({ origin, key }), cache(), retry());
 */
export function cache(options: StoreOptions = {}): Interceptor {
  checkOptions('cache', options, storeRules);
  const { maxEntryBytes = MAX_ENTRY_BYTES } = options;
  const shelf = openShelf<Stored>('client', options, isStored);
  const saving = new Map<string, Promise<unknown>>();

  function lifetimeOf(policy: CachePolicy): number {
    const headers = policy.responseHeaders();
    const status = policy.toObject().st;
    const endless = isEventStream(headers['content-type']);
    // A stored redirect would not be followed.
    if (!policy.storable() || endless || (status >= 300 && status < 400)) return 0;
    return policy.timeToLive() + (headers.etag || headers['last-modified'] ? KEEP_STALE_MS : 0);
  }

  function save(
    key: string,
    policy: CachePolicy,
    { statusText }: { statusText: string },
    body: Buffer,
  ): unknown {
    const lifetime = lifetimeOf(policy);
    if (lifetime <= 0) return shelf.delete(key);
    return shelf.set(key, {
      expiresAt: Date.now() + lifetime,
      statusText,
      policy: policy.toObject(),
      body,
    });
  }

  /** Stores the body as it streams to the caller. */
  function record(key: string, policy: CachePolicy, response: Response): Response {
    let chunks: Buffer[] | undefined = [];
    let size = 0;
    let finish!: (saved: unknown) => void;
    const saved = new Promise((resolve) => (finish = resolve));
    saving.set(key, saved);
    void saved.then(() => saving.get(key) === saved && saving.delete(key));
    return relay(response, {
      readAhead: maxEntryBytes + 1,
      onChunk(chunk) {
        size += chunk.byteLength;
        if (size > maxEntryBytes) finish((chunks = undefined));
        chunks?.push(Buffer.from(chunk));
      },
      // A write since then has taken this reply off the list.
      onEnd: (whole) =>
        finish(
          whole &&
            chunks &&
            saving.get(key) === saved &&
            save(key, policy, response, Buffer.concat(chunks)),
        ),
    });
  }

  async function invalidate(request: Request): Promise<void> {
    const keys = [...new Set([identityOf(request), NOBODY])].map((identity) =>
      keyOf(request, identity),
    );
    for (const key of keys) saving.delete(key);
    await Promise.all(keys.map(async (key) => shelf.delete(key)));
  }

  async function get(next: Transport, request: Request): Promise<Response> {
    const key = keyOf(request, identityOf(request));
    const plain = plainRequest(request, key);
    if (saving.has(key)) await wait(SAVE_WAIT_MS, request.signal, saving.get(key));
    const stored = request.cache === 'reload' ? undefined : await shelf.get(key);
    request.signal.throwIfAborted();
    const old = stored && CachePolicy.fromObject(stored.policy);
    if (stored && old?.satisfiesWithoutRevalidation(plain))
      return toResponse(stored, old, urlOf(request));

    const asked = (old?.revalidationHeaders(plain) ?? {}) as Record<string, string | undefined>;
    const terms = {
      'if-none-match': asked['if-none-match'],
      'if-modified-since': asked['if-modified-since'],
    };
    const revalidating = Object.values(terms).some(Boolean);
    let [response, shareable] = await exchange(
      next,
      revalidating ? withHeaders(request, terms) : request,
    );
    if (stored && old && revalidating && response.status === 304) {
      const { policy, matches } = old.revalidatedPolicy(plain, plainResponse(response));
      if (shareable && matches) {
        await save(key, policy, stored, stored.body);
        return toResponse(stored, policy, urlOf(request));
      }
      // The 304 is not about our copy, and the caller did not ask for one.
      discard(response);
      [response, shareable] = await exchange(next, request);
    }
    const policy = new CachePolicy(plain, plainResponse(response), { shared: true });
    if (shareable && lifetimeOf(policy) > 0) return record(key, policy, response);
    if (stored && response.status < 500) await shelf.delete(key);
    return response;
  }

  return stock('cache', (next) => async (request) => {
    if (!passesBy(request)) return get(next, request);
    const response = await next(request);
    if (!SAFE.has(request.method) && response.status < 400) await invalidate(request);
    return response;
  });
}
