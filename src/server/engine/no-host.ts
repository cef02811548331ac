import { STATUS_CODES, type ServerResponse } from 'node:http';
import { warnUnhandled } from '../../core/errors';
import { statusOf } from './errors';
import { progressOf } from './progress';

/** Headers that describe one particular body, and would be false of an error sent in its place. */
const BODY_HEADER =
  /^(?:content-(?!security-policy)|(?:repr-)?digest$|etag$|last-modified$|transfer-encoding$|trailer$|accept-ranges$|location$|expires$|(?:.+-)?cache-control$|surrogate-control$)/;

export function dropBodyHeaders(res: ServerResponse): void {
  for (const name of res.getHeaderNames()) if (BODY_HEADER.test(name)) res.removeHeader(name);
}

const isHttp2 = (res: ServerResponse): boolean => res.req?.httpVersionMajor === 2;

/** HTTP/2 has no status text, and Node warns whoever reads or sets one. */
export const statusTextOf = (res: ServerResponse): string | undefined =>
  isHttp2(res) ? undefined : res.statusMessage;

/** Ends a response that has begun and cannot be finished, so that it does not look whole. */
export function breakOff(res: ServerResponse): void {
  if (!res.writableEnded) breakConnection(res);
}

export function breakConnection(res: ServerResponse): void {
  // Without an error, an HTTP/2 stream is reset with NO_ERROR, which clients read as its end.
  if (isHttp2(res)) return void res.destroy(new Error('The response was broken off.'));
  // Without a length or chunks, an orderly close would pass for the end of the body.
  if (res.req?.httpVersion === '1.0') {
    try {
      res.socket?.resetAndDestroy();
    } catch {
      // Only a plain TCP socket can be reset.
    }
  }
  res.destroy();
}

/** Does a host's last duty on a bare server: 404 for falling through, or the error's status. */
export function answerWithoutHost(res: ServerResponse, error: unknown): void {
  const status = error ? (statusOf(error) ?? 500) : 404;
  if (error && (status >= 500 || res.headersSent)) {
    warnUnhandled('A request failed and there is no error handler', error);
  }
  progressOf(res).stop();
  if (res.headersSent) return error ? breakOff(res) : undefined;
  const text = STATUS_CODES[status] ?? 'Error';
  // A stand-in may have no headers.
  if (typeof res.getHeaderNames === 'function') {
    dropBodyHeaders(res);
    res.setHeader('Content-Type', 'text/plain; charset=utf-8');
    res.setHeader('Content-Length', Buffer.byteLength(text));
  }
  res.statusCode = status;
  if (statusTextOf(res)) res.statusMessage = text;
  res.end(text);
}
