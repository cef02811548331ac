import { AsyncLocalStorage } from 'node:async_hooks';

/** A header that an auth interceptor set, and where it may go. */
export interface Credential {
  readonly header: string;
  readonly value: string;
  readonly origins: ReadonlySet<string>;
}

/**
 * What the layers of one call must know about each other. It cannot ride on the Request, since any
 * interceptor may make a new one.
 */
export interface Scope {
  /** The options of the call that a Request does not keep, such as `dispatcher`. */
  readonly init?: RequestInit;
  readonly credentials?: readonly Credential[];
  /** The caches above, which are shown what really goes out. */
  readonly watchers?: readonly ((request: Request) => void)[];
  /** The upstreams that earlier attempts went to. */
  readonly tried?: Set<string>;
  /** Whether this is a call that `refresh()` itself makes. */
  readonly refreshing?: boolean;
}

const storage = new AsyncLocalStorage<Scope>();

export const scope = (): Scope => storage.getStore() ?? {};

export const within = <T>(more: Scope, run: () => T): T =>
  storage.run({ ...scope(), ...more }, run);

export const showWatchers = (request: Request): void =>
  scope().watchers?.forEach((watch) => watch(request));
