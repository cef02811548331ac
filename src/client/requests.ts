import { keepAlive } from './keep-alive';

type Changes = Pick<RequestInit, 'method' | 'headers' | 'body' | 'signal' | 'redirect'> & {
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
  // The constructor forgets the referrer once it is given any option, so all are spelled out.
  const fields = Object.fromEntries(FIELDS.map((name) => [name, request[name]]));
  const copy = new Request(url ?? request, { ...fields, duplex: 'half', ...changes });
  return keepAlive(copy, request);
}

/** A copy of `request` with headers set, or removed where the value is `undefined`. */
export function withHeaders(
  request: Request,
  changes: Record<string, string | undefined>,
  more: Changes = {},
): Request {
  const headers = new Headers(request.headers);
  for (const [name, value] of Object.entries(changes)) {
    if (value === undefined) headers.delete(name);
    else headers.set(name, value);
  }
  return derive(request, { ...more, headers });
}
