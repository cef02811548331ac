/** Conditional requests: `If-None-Match` and `If-Modified-Since`. */
import fresh from 'fresh';
import type { IncomingHttpHeaders, IncomingMessage, ServerResponse } from 'node:http';
import onHeaders from 'on-headers';
import { acknowledge, methodsOf, sizeOf } from '../../response/patch';
import { lastOnConnection, TakeOver } from '../../response/take-over';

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
 * turns that into the client's 304 on the way out. A reply of more than `maxBytes` cannot be kept, so
 * its writer is then told that the client has gone. Returns a function that puts the conditions back.
 */
export function takeOverConditions(
  req: IncomingMessage,
  res: ServerResponse,
  maxBytes: number,
): () => void {
  const asked = { ...req.headers };
  const restore = (): void => {
    for (const name of CONDITIONS) if (asked[name]) req.headers[name] = asked[name];
  };
  for (const name of CONDITIONS) delete req.headers[name];

  let notModified = false;
  let isEnding = false;
  const output = new TakeOver(res);
  onHeaders(res, () => {
    restore();
    notModified = res.statusCode === 200 && isCurrent(asked, res);
    if (!notModified) return;
    // Cutting the writer short takes the connection with it.
    const mayBeCut = !(Number(res.getHeader('Content-Length')) <= maxBytes) && !isEnding;
    for (const [name, value] of Object.entries(mayBeCut ? lastOnConnection(res) : {})) {
      res.setHeader(name, value);
    }
    makeNotModified(res);
  });
  const methods = methodsOf(res);
  const { write, end } = methods;
  let size = 0;
  methods.write = (...args) => {
    if (!res.headersSent) res.writeHead(res.statusCode);
    if (!notModified) return write.apply(res, args);
    acknowledge(args);
    size += sizeOf(args[0], args[1]);
    if (size > maxBytes && !output.ended) {
      const reason = new DOMException('The client already has this reply.', 'AbortError');
      output.cutShort(reason, () => res.end());
    }
    return true;
  };
  methods.end = (...args) => {
    isEnding = true;
    if (!res.headersSent) res.writeHead(res.statusCode);
    return end.apply(res, notModified ? args.filter((each) => typeof each === 'function') : args);
  };
  return restore;
}
