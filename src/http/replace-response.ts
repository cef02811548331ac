/** Making room for another reply, or breaking off one that has begun. */
import type { ServerResponse } from 'node:http';

/** Headers that describe one particular body, and would be false of an error sent in its place. */
const BODY_HEADER =
  /^(?:content-(?!security-policy)|(?:repr-)?digest$|etag$|last-modified$|transfer-encoding$|trailer$|accept-ranges$|location$|expires$|(?:.+-)?cache-control$|surrogate-control$)/;

export function dropBodyHeaders(res: ServerResponse): void {
  // A stand-in may not list its headers.
  for (const name of res.getHeaderNames?.() ?? [])
    if (BODY_HEADER.test(name)) res.removeHeader(name);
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
