import {
  MAX_ENTRY_BYTES,
  openEntryStore,
  storeRules,
  type StoreOptions,
} from '../../shared/cache-store';
import { checkOptions, optional } from '../../shared/options';
import { aBoolean } from '../../shared/rules';
import { stock, type Next } from '../call/layers';
import { Outgoing } from '../call/outgoing';
import { originOf } from '../origins';
import { discard } from '../responses';
import type { Interceptor } from '../types';
import { format, toResponse, type Stored } from './entry';
import { Flights } from './flights';
import { identityOf } from './identity';
import { OriginRequest } from './origin-request';
import { Policy, wishesOf } from './policy';
import { Storage, urlOf, type Place } from './storage';

export interface CacheOptions extends StoreOptions {
  /** With `false` it is a private cache, as a browser's is. Default: `true`. */
  shared?: boolean;
}

const SAFE = new Set(['GET', 'HEAD', 'OPTIONS', 'QUERY']);
/** With one of these, the caller wants the server's own answer. */
const OWN_TERMS = ['range', 'if-match', 'if-unmodified-since'];
/** The statuses that `stale-if-error` covers. */
const ERRORS = new Set([500, 502, 503, 504]);
/** How long a revalidation that no caller waits for may take. */
const BACKGROUND_MS = 60_000;

const passesBy = (request: Outgoing): boolean =>
  request.method !== 'GET' ||
  request.base.cache === 'no-store' ||
  Boolean(request.base.integrity) ||
  wishesOf(request).has('no-store') ||
  OWN_TERMS.some((name) => request.headers.has(name));

const notCached = (): TypeError =>
  new TypeError('fetch failed', { cause: new Error('the reply is not cached') });

/** The URLs whose replies a write has changed: its own, and those of the same origin that it names. */
function changedBy(request: Outgoing, response?: Response): Set<string> {
  const named = [
    response?.url,
    response?.headers.get('location'),
    response?.headers.get('content-location'),
  ];
  const urls = named.flatMap((url) =>
    url && URL.canParse(url, request.url) ? new URL(url, request.url).href : [],
  );
  const own = urls.filter((url) => originOf(url) === originOf(request.url));
  return new Set([request.url, ...own].map((url) => urlOf({ url })));
}

/**
 * An RFC 9111 cache. Each set of credentials has entries of its own, and a reply to credentials that
 * were added below the cache is not stored: put it inside auth interceptors.
 *
 * @example
 * new ClientChain(apiKey({ origin, key }), cache({ shared: false }), retry());
 */
export function cache(options: CacheOptions = {}): Interceptor {
  checkOptions('cache', options, { ...storeRules, shared: optional(aBoolean) });
  const { shared = true, maxEntryBytes = MAX_ENTRY_BYTES } = options;
  const storage = new Storage(
    openEntryStore<Stored>(format, options),
    shared,
    Boolean(options.store),
  );
  const flights = new Flights();

  function travel(next: Next, request: Outgoing, place: Place): Promise<Response> {
    const flight = flights.start(place.url, place.key);
    return new OriginRequest(
      { storage, flights, shared, maxEntryBytes },
      place,
      flight,
      request,
    ).run(next);
  }

  /** If it fails, the reply stays stale, and the first call past its window sees the failure itself. */
  function revalidateLater(next: Next, request: Outgoing, place: Place): void {
    if (flights.find(place.url, place.key)) return;
    const own = request
      .withHeaders({ 'if-none-match': undefined, 'if-modified-since': undefined })
      .withSignal(AbortSignal.timeout(BACKGROUND_MS));
    travel(next, own, place)
      .then((response) => response.body?.pipeTo(new WritableStream()))
      .catch(() => {});
  }

  async function get(next: Next, request: Outgoing, mayWait = true): Promise<Response> {
    await flights.findSaving(urlOf(request))?.follow(request.signal);
    // A reply that reaches the store while we look may be missed, and its flight be over by then.
    const earlier = flights.find(
      urlOf(request),
      storage.keyOf(urlOf(request), identityOf(request)),
    );
    const place = await storage.find(request);
    request.signal.throwIfAborted();
    const { cache: mode, redirect } = request.base;
    const wishes = wishesOf(request);
    // A stored redirect would not be followed.
    const isRedirect =
      place.stored?.headers.location !== undefined && /^30[12378]/.test(`${place.stored.status}`);
    const stored = isRedirect && redirect !== 'manual' ? undefined : place.stored;
    const policy =
      mode === 'reload' || mode === 'no-cache' ? undefined : stored && new Policy(stored, shared);
    const serve = (from: Stored, by: Policy): Response => {
      const head = by.isKnownTo(request)
        ? { ...from, status: 304, statusText: 'Not Modified' }
        : from;
      return toResponse(head, from.body, place.url, by.age);
    };

    if (stored && policy) {
      const takesAny = mode === 'force-cache' || mode === 'only-if-cached';
      if (takesAny || policy.satisfies(wishes)) return serve(stored, policy);
      if (policy.servesWhileRevalidating(wishes)) {
        revalidateLater(next, request, place);
        return serve(stored, policy);
      }
    }

    const wantsOwn = mode === 'reload' || mode === 'no-cache' || wishes.has('no-cache');
    const leader =
      mayWait && !wantsOwn && flights.isWorthWaitingFor(place.url)
        ? (flights.find(place.url, place.key) ?? earlier)
        : undefined;
    if (leader) return leader.follow(request.signal).then(() => get(next, request, false));

    if (mode === 'only-if-cached') throw notCached();
    if (wishes.has('only-if-cached')) {
      const head = { status: 504, statusText: 'Gateway Timeout', headers: {}, requestedAt: 0 };
      return toResponse(head, Buffer.alloc(0), place.url, 0);
    }

    const fallback = (): Response | undefined =>
      stored && policy?.servesOnError(wishes) && !request.signal.aborted
        ? serve(stored, policy)
        : undefined;
    try {
      const response = await travel(next, request, { ...place, stored });
      const stale = ERRORS.has(response.status) ? fallback() : undefined;
      if (stale) discard(response);
      return stale ?? response;
    } catch (error) {
      return fallback() ?? Promise.reject(error);
    }
  }

  async function write(next: Next, request: Outgoing): Promise<Response> {
    let response: Response | undefined;
    try {
      return (response = await next(request));
    } finally {
      // With no reply, the write may have happened all the same. After a redirect, the status is not its own.
      const isRefused = response && response.status >= 400 && !response.redirected;
      const urls = isRefused ? [] : [...changedBy(request, response)];
      for (const url of urls) flights.spoil(url);
      await Promise.all(urls.map((url) => storage.invalidate(url, request)));
    }
  }

  return stock('cache', (next) => (request) => {
    if (!passesBy(request)) return get(next, request);
    return SAFE.has(request.method) ? next(request) : write(next, request);
  });
}
