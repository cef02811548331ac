import { stock } from '../../engine';
import { hasBody } from '../../http/has-body';
import { isUpgraded } from '../../http/response-state';
import {
  MAX_ENTRY_BYTES,
  openEntryStore,
  storeRules,
  type StoreOptions,
} from '../../shared/cache-store';
import { hasDirective } from '../../shared/header-values';
import { NativePromise } from '../../shared/natives';
import {
  aFunction,
  aName,
  checkArgument,
  checkOptions,
  optional,
  rule,
} from '../../shared/options';
import { aWholeNumber } from '../../shared/rules';
import { andThen } from '../../shared/thenable';
import type { Request, Response, Wrapper } from '../../types/handlers';
import { format, type Stored } from './entry';
import { ReplyServer, type Lookup } from './serve';
import { hasNonce, whyPersonal } from './sharing';
import { bypass, setStatus } from './status';
import { Tags } from './tags';

type Key = string | number | undefined;
type TagList = string | readonly string[];

export interface CacheOptions<Needs = unknown> extends StoreOptions {
  /** How long a reply is served. Its `s-maxage` may shorten that. */
  ttlMs: number;
  /**
   * Returns the id of the user whose reply this is, so that requests with credentials can be cached. The host
   * and the URL count too. With `undefined`, the request bypasses the cache.
   */
  key?: (req: Request & Needs) => Key | Promise<Key>;
  /** Keeps this cache's replies and tags apart from those of others in the same store. */
  name?: string;
  /** Labels the reply to a request, so that `invalidate` can drop it. */
  tags?: (req: Request & Needs) => TagList | Promise<TagList>;
}

/** What `cache` returns. */
export type Cache<Needs = unknown> = Wrapper<unknown, Needs> & {
  /**
   * Drops the replies that have this tag, for every process that shares the store, and those that are
   * being made. It rejects if the store fails.
   */
  invalidate(tag: string): Promise<void>;
};

/** Each tag costs a call to the store on every request. */
const MAX_TAGS = 32;

const aKey = rule(
  'a string, a number or undefined',
  (key) => typeof key === 'string' || Number.isFinite(key),
);

const aTagList = rule(
  `a non-empty string, or an array of up to ${MAX_TAGS}`,
  (tags) => [tags].flat().length <= MAX_TAGS && [tags].flat().every(aName.test),
);

const hostOf = (forwarded: string): string => forwarded.replace(/\b(?:for|by)=[^;,]*/gi, '');

/** Stored entries are found by this, so it may only gain parts that a new option brings. */
function keyOf(req: Request, whose: Key, name: string | undefined): string {
  const { headers } = req;
  const { host = headers[':authority'], forwarded } = headers;
  return JSON.stringify([
    'encrypted' in Object(req.socket),
    String(host).toLowerCase(),
    // Behind a proxy, these are the host and the scheme.
    headers['x-forwarded-host'],
    headers['x-forwarded-proto'],
    forwarded && hostOf(forwarded),
    req.originalUrl ?? req.url,
    whose,
    ...(name === undefined ? [] : [name]),
  ]);
}

/** The `Cache-Status` of a request that no key could make cacheable. */
function whyNotCacheable(req: Request, res: Response): string | undefined {
  const { method, headers } = req;
  if (method !== 'GET' && method !== 'HEAD') return 'fwd=method';
  if (hasBody(req)) return bypass('the request has a body');
  if (headers.range !== undefined) return bypass('the request is for a range');
  if (hasDirective(headers['cache-control'], 'no-store'))
    return bypass('the request says no-store');
  if (res.headersSent || isUpgraded(res)) return bypass('the response has begun');
  if (hasNonce((header) => res.getHeader(header))) return bypass('the response has a CSP nonce');
  return undefined;
}

function passBy({ res, next }: Pick<Lookup, 'res' | 'next'>, status: string): unknown {
  setStatus(res, status);
  return next();
}

/**
 * Serves stored 200 replies to GET and HEAD, and never gives one user another's. Requests that carry
 * credentials bypass it, unless `key` returns the user's id. It must come after every `auth` wrapper.
 *
 * @example
 * const books = cache({ ttlMs: 60_000, tags: () => ['books'] });
 * noAuth.append(books).on(app).get('/books', listBooks);
 * await books.invalidate('books');
 */
export function cache<Needs = unknown>(options: CacheOptions<Needs>): Cache<Needs> {
  checkOptions('cache', options, {
    ttlMs: aWholeNumber(1),
    key: optional(aFunction),
    name: optional(aName),
    tags: optional(aFunction),
    ...storeRules,
  });
  const { ttlMs, key: whose, name, tags: tagsOf, maxEntryBytes = MAX_ENTRY_BYTES } = options;
  const shelf = openEntryStore<Stored>(format, options);
  const replies = new ReplyServer(shelf, ttlMs, maxEntryBytes);
  const tags = new Tags(shelf, name, ttlMs);

  async function serveTagged(lookup: Lookup, given: TagList | Promise<TagList>): Promise<unknown> {
    const list = await given;
    checkArgument('cache', 'what tags returns', list, aTagList);
    const sorted = [...new Set([list].flat())].sort();
    const versions = await NativePromise.all(sorted.map((tag) => tags.versionOf(tag)));
    if (versions.includes(undefined)) return passBy(lookup, bypass('the store has failed'));
    return replies.serve({ ...lookup, base: lookup.base + versions.join() });
  }

  const wrapper: Wrapper<unknown, Needs> = (next) => (req, res) => {
    const exchange = { req, res, next: () => next(req, res) };
    const personal = whose ? undefined : whyPersonal(req, res);
    const status = whyNotCacheable(req, res) ?? (personal && bypass(`no key: ${personal}`));
    if (status) return passBy(exchange, status);
    return andThen<Key>(whose?.(req), (key) => {
      if (whose && (key === undefined || key === null))
        return passBy(exchange, bypass('key gave nothing'));
      if (whose) checkArgument('cache', 'what key returns', key, aKey);
      const lookup = { ...exchange, base: keyOf(req, key, name) };
      return tagsOf ? serveTagged(lookup, tagsOf(req)) : replies.serve(lookup);
    });
  };

  return Object.assign(stock(wrapper, { name: 'cache', after: ['auth'] }), {
    async invalidate(tag: string): Promise<void> {
      checkArgument('invalidate', 'the tag', tag, aName);
      // With a store, the cache that has the tags may be in another process.
      if (!options.store) checkArgument('invalidate', "the cache's tags option", tagsOf, aFunction);
      await tags.invalidate(tag);
    },
  });
}
