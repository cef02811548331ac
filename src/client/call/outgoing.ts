import { isUint8Array } from 'node:util/types';
import { dispatcherOf, heirs } from './dispatcher';
import { keepAlive } from './keep-alive';

/** What only a new Request can change. A new `url` needs a `body` too; otherwise the body is taken over. */
type Changes = Pick<RequestInit, 'method' | 'body' | 'redirect'> & {
  cache?: Request['cache'];
  url?: string;
};

/** The fields that a Request keeps, besides its URL and body. */
export const FIELDS = [
  'method',
  'headers',
  'signal',
  'redirect',
  'referrer',
  'referrerPolicy',
  'mode',
  'credentials',
  'cache',
  'integrity',
  'keepalive',
] as const;

export const IDEMPOTENT = ['GET', 'HEAD', 'OPTIONS', 'PUT', 'DELETE', 'QUERY'];

/** The Requests whose caller chose their `Content-Type`. For a string body, a Request makes one up. */
export const withChosenType = new WeakSet<Request>();

/**
 * A request as the stock interceptors pass it to each other: a Request, and the headers and the signal
 * that it is to have. Most change only those, and a new Request for each would copy its body each time.
 */
export class Outgoing {
  constructor(
    readonly base: Request,
    readonly headers: Headers = base.headers,
    readonly signal: AbortSignal = base.signal,
  ) {}

  get url(): string {
    return this.base.url;
  }

  get method(): string {
    return this.base.method;
  }

  /** What turns `base` into this, if they differ. */
  get init(): RequestInit | undefined {
    const { base, headers, signal } = this;
    if (headers === base.headers && signal === base.signal) return undefined;
    // A Request forgets its referrer once it is given any option.
    return { headers, signal, referrer: base.referrer, referrerPolicy: base.referrerPolicy };
  }

  /** Sets headers, or removes them where the value is `undefined`. */
  withHeaders(changes: Record<string, string | undefined>): Outgoing {
    const headers = new Headers(this.headers);
    for (const [name, value] of Object.entries(changes)) {
      if (value === undefined) headers.delete(name);
      else headers.set(name, value);
    }
    return new Outgoing(this.base, headers, this.signal);
  }

  withSignal(signal: AbortSignal): Outgoing {
    return new Outgoing(this.base, this.headers, signal);
  }

  with({ url, ...changes }: Changes): Outgoing {
    const { base, headers, signal } = this;
    const names = url === undefined ? (['referrer', 'referrerPolicy'] as const) : FIELDS;
    const init: RequestInit = Object.fromEntries(names.map((name) => [name, base[name]]));
    Object.assign(init, changes, { headers, signal, duplex: 'half' });
    if (url !== undefined) init.dispatcher = dispatcherOf(base);
    // Node's fetch cannot send bytes a second time, as a 307 needs, but it can a Blob.
    if (isUint8Array(init.body)) init.body = new Blob([init.body]);
    const copy = new Request(url ?? base, init);
    if (url === undefined && heirs.has(base)) heirs.add(copy);
    if (withChosenType.has(base)) withChosenType.add(copy);
    return new Outgoing(keepAlive(copy, base));
  }

  /** For code that is not ours. It takes over the body. */
  toRequest(): Request {
    return (this.init ? this.with({}) : this).base;
  }
}
