/** Conditional requests: `If-None-Match` and `If-Modified-Since`. */
import fresh from 'fresh';
import type { IncomingHttpHeaders, IncomingMessage, ServerResponse } from 'node:http';
import onHeaders from 'on-headers';
import { acknowledge, methodsOf, type Method } from '../response/patch';

const CONDITIONS = ['if-none-match', 'if-modified-since'] as const;

export const isConditional = (asked: IncomingHttpHeaders): boolean =>
  CONDITIONS.some((name) => asked[name]);

/** Whether the client already has the reply whose headers are on `res`. */
export function isCurrent(asked: IncomingHttpHeaders, res: ServerResponse): boolean {
  if (!isConditional(asked)) return false;
  const { etag, 'last-modified': modified } = res.getHeaders();
  return fresh(asked, { etag, 'last-modified': modified });
}

export function makeNotModified(res: ServerResponse): void {
  res.statusCode = 304;
  for (const name of ['Content-Type', 'Content-Length']) res.removeHeader(name);
}

/**
 * Hides the conditions from the code below, so that it writes a whole reply for the cache to keep, and
 * turns that into the client's 304 on the way out. Returns a function that puts them back.
 */
export function takeOverConditions(req: IncomingMessage, res: ServerResponse): () => void {
  const asked = { ...req.headers };
  const restore = (): void => {
    for (const name of CONDITIONS) if (asked[name]) req.headers[name] = asked[name];
  };
  for (const name of CONDITIONS) delete req.headers[name];

  let notModified = false;
  onHeaders(res, () => {
    restore();
    notModified = res.statusCode === 200 && isCurrent(asked, res);
    if (notModified) makeNotModified(res);
  });
  const methods = methodsOf(res);
  const withoutBody =
    (method: Method, skip?: Method): Method =>
    (...args) => {
      if (!res.headersSent) res.writeHead(res.statusCode);
      const callbacks = args.filter((each) => typeof each === 'function');
      return notModified ? (skip ?? method).apply(res, callbacks) : method.apply(res, args);
    };
  methods.write = withoutBody(methods.write, (...args) => (acknowledge(args), true));
  methods.end = withoutBody(methods.end);
  return restore;
}
