import { isUint8Array } from 'node:util/types';
import { dispatcherOf, heirs } from './dispatcher';
import { keepAlive } from './keep-alive';

type Changes = Pick<RequestInit, 'method' | 'headers' | 'body' | 'signal' | 'redirect'> & {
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

/**
 * A copy of `request` with changes. It takes over the body unless `body` is given, which a new `url`
 * requires.
 */
export function derive(request: Request, { url, ...changes }: Changes): Request {
  // The constructor forgets the referrer once it is given any option.
  const names = url === undefined ? (['referrer', 'referrerPolicy'] as const) : FIELDS;
  const init: RequestInit = Object.fromEntries(names.map((name) => [name, request[name]]));
  Object.assign(init, changes, { duplex: 'half' });
  if (url !== undefined) init.dispatcher = dispatcherOf(request);
  // Node's fetch cannot send bytes a second time, as a 307 needs, but it can a Blob.
  if (isUint8Array(init.body)) init.body = new Blob([init.body]);
  const copy = new Request(url ?? request, init);
  if (url === undefined && heirs.has(request)) heirs.add(copy);
  return keepAlive(copy, request);
}

/** A copy of `request` with headers set, or removed where the value is `undefined`. */
export function withHeaders(
  request: Request,
  changes: Record<string, string | undefined>,
  more: Changes = {},
): Request {
  const copy = derive(request, more);
  for (const [name, value] of Object.entries(changes)) {
    if (value === undefined) copy.headers.delete(name);
    else copy.headers.set(name, value);
  }
  return copy;
}
