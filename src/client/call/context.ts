import { AsyncLocalStorage } from 'node:async_hooks';
import { shared } from '../../shared/across-copies';
import { Outgoing } from './outgoing';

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
export interface CallContext {
  /** The options of the call that a Request does not keep, such as `dispatcher`. */
  readonly init?: RequestInit;
  readonly credentials?: readonly Credential[];
  /** The caches above, which are shown what really goes out. */
  readonly watchers?: readonly ((request: Outgoing) => void)[];
  /** The upstreams that earlier attempts went to. */
  readonly tried?: Set<string>;
  /** The origin that a redirect has led to, which is no upstream's name. */
  readonly redirectedTo?: string;
  /** Checks what goes out for a Request whose dispatcher could not be read. */
  readonly checkDispatcher?: (sent: Request) => void;
}

/** On Node 20 and 22, its first use slows every promise in the process, so it is used only where it is read. */
const storage = shared('scope', () => new AsyncLocalStorage<CallContext>());

/** Whether the process has made a `roundRobin`, which may be in any chain that a call reaches. */
export const balancing = shared('balancing', () => ({ inUse: false }));

export const context = (): CallContext => storage.getStore() ?? {};

export const withContext = <T>(more: CallContext, run: () => T): T =>
  storage.run({ ...context(), ...more }, run);

/** `withContext`, for what only a `roundRobin` reads. */
export const forBalancing = <T>(more: CallContext, run: () => T): T =>
  balancing.inUse ? withContext(more, run) : run();

export const showWatchers = (request: Outgoing): void =>
  context().watchers?.forEach((watch) => watch(request));
