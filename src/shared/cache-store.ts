/** Where both caches keep their entries: in memory, or in a store that may fail. */
import { LRUCache } from 'lru-cache';
import { createHash } from 'node:crypto';
import { notify } from './callbacks';
import { warnUnhandled } from './errors';
import { NativePromise } from './natives';
import { aFunction, optional } from './options';
import { aDuration, aWholeNumber, withMethods } from './rules';

/** The part of Keyv that a cache uses. Values are strings. */
export interface CacheStore {
  get(key: string): unknown;
  set(key: string, value: string, ttlMs?: number): unknown;
  delete(key: string): unknown;
}

export interface StoreOptions {
  /** A Keyv, to share entries between processes. The default is an LRU in memory. */
  store?: CacheStore;
  /** The size of the default store. Default: 64 MiB. */
  maxBytes?: number;
  /** A larger body is not stored. Default: 1 MiB. */
  maxEntryBytes?: number;
  /** A `store` that takes longer has missed. Default: 250. */
  storeTimeoutMs?: number;
  /** Hears of each failure of `store`. The default is one process warning for each outage. */
  onStoreError?: (error: unknown) => unknown;
}

export const storeRules = {
  store: optional(
    withMethods('a Keyv, or an object with get, set and delete', 'get', 'set', 'delete'),
  ),
  maxBytes: optional(aWholeNumber(1)),
  maxEntryBytes: optional(aWholeNumber(1)),
  storeTimeoutMs: optional(aDuration),
  onStoreError: optional(aFunction),
};

export const MAX_ENTRY_BYTES = 1024 * 1024;

/** After this many stalls in a row the store is left alone for a while, so its queue cannot grow. */
const STALLS_BEFORE_REST = 10;
const REST_MS = 1000;

type Fields = Record<string, unknown>;

/** The stored JSON of one cache. See docs/reference/cache.md before changing what is stored. */
export interface Format {
  readonly side: 'server' | 'client';
  /** The version that is written. */
  readonly version: number;
  /** Gives an entry's fields, less its body, as the current version has them; nothing if they are unreadable. */
  read(version: unknown, fields: Fields): Fields | undefined;
}

export interface Entry {
  /** In milliseconds since the epoch. */
  readonly expiresAt: number;
  readonly body: Buffer;
}

export const FAILED = Symbol('failed');

/** None of these throws or rejects: a failure is a miss. */
export interface EntryStore<E extends Entry> {
  get(key: string): E | undefined | Promise<E | undefined>;
  /** `get`, for a caller to whom a failure is not the same as a miss. */
  find(key: string): E | undefined | Promise<E | undefined | typeof FAILED>;
  set(key: string, entry: E): Promise<unknown> | undefined;
  delete(key: string): void | Promise<unknown>;
}

export const digest = (text: string): string => createHash('sha256').update(text).digest('hex');

const fresh = <E extends Entry>(entry: E | undefined): E | undefined =>
  entry !== undefined && entry.expiresAt > Date.now() ? entry : undefined;

/** What V8 spends on an entry's Buffer, and the LRU on its place, in bytes. */
const ENTRY_OVERHEAD = 400;

/** About what V8 spends on plain data. A small entry is mostly its arrays and their spare room. */
function heapSizeOf(value: unknown): number {
  if (typeof value === 'string') return 24 + Buffer.byteLength(value);
  if (typeof value !== 'object' || value === null) return 16;
  return Object.values(value).reduce((sum: number, each) => sum + 8 + heapSizeOf(each), 80);
}

function inMemory<E extends Entry>(maxSize: number): EntryStore<E> {
  const entries = new LRUCache<string, E>({
    maxSize,
    sizeCalculation: ({ body, ...rest }, key) =>
      body.length + heapSizeOf([key, rest]) + ENTRY_OVERHEAD,
  });
  const get = (key: string): E | undefined => fresh(entries.get(key));
  return {
    get,
    find: get,
    set(key, entry) {
      // A small Buffer is a view of a shared pool, and would keep all of it alive.
      const body = Buffer.alloc(entry.body.length);
      entry.body.copy(body);
      entries.set(key, { ...entry, body });
      return undefined;
    },
    delete: (key) => void entries.delete(key),
  };
}

/** Returns a function that runs one call to the store, and gives `FAILED` if that fails or stalls. */
function guarded(options: StoreOptions): (call: () => unknown) => Promise<unknown> {
  const { storeTimeoutMs = 250, onStoreError } = options;
  let healthy = true;
  let stalls = 0;
  let restUntil = 0;
  return async (call) => {
    if (performance.now() < restUntil) return FAILED;
    let timer: NodeJS.Timeout | undefined;
    const stalled = new NativePromise((_, reject) => {
      timer = setTimeout(() => {
        if (++stalls >= STALLS_BEFORE_REST) restUntil = performance.now() + REST_MS;
        reject(new Error(`no answer in ${storeTimeoutMs} ms`));
      }, storeTimeoutMs);
    });
    try {
      const result = await NativePromise.race([call(), stalled]);
      healthy = true;
      stalls = 0;
      return result;
    } catch (error) {
      if (onStoreError) notify("cache()'s onStoreError", () => onStoreError(error));
      else if (healthy)
        warnUnhandled('The cache store failed, so requests bypass the cache', error);
      healthy = false;
      return FAILED;
    } finally {
      clearTimeout(timer);
    }
  };
}

export function openEntryStore<E extends Entry>(
  format: Format,
  options: StoreOptions,
): EntryStore<E> {
  const { store, maxBytes = 64 * 1024 * 1024 } = options;
  if (store === undefined) return inMemory(maxBytes);
  const ask = guarded(options);
  const nameOf = (key: string): string => `chainware:${format.side}:${digest(key)}`;

  const encode = ({ body, ...rest }: E): string =>
    JSON.stringify({
      v: format.version,
      ...rest,
      size: body.length,
      body: body.toString('base64'),
    });

  const decode = (text: unknown): E | undefined => {
    try {
      const { v, size, body, ...rest } = JSON.parse(text as string) as Record<string, unknown>;
      const fields = format.read(v, rest);
      if (typeof body !== 'string' || fields === undefined) return undefined;
      const bytes = Buffer.from(body, 'base64');
      return bytes.length === size ? ({ ...fields, body: bytes } as unknown as E) : undefined;
    } catch {
      return undefined;
    }
  };

  const find = async (key: string): Promise<E | undefined | typeof FAILED> => {
    const text = await ask(() => store.get(nameOf(key)));
    return text === FAILED ? FAILED : fresh(decode(text));
  };

  return {
    find,
    get: (key) => find(key).then((found) => (found === FAILED ? undefined : found)),
    set(key, entry) {
      const ttlMs = Math.max(1, Math.ceil(entry.expiresAt - Date.now()));
      return ask(() => store.set(nameOf(key), encode(entry), ttlMs));
    },
    delete: (key) => ask(() => store.delete(nameOf(key))),
  };
}
