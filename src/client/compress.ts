import { promisify } from 'node:util';
import { gzip } from 'node:zlib';
import { takeBody } from './body-copy';
import { withHeaders } from './requests';
import { stock } from './stock';
import type { Interceptor } from './types';

const gzipBytes = promisify(gzip);

/** Gzips request bodies that have no `Content-Encoding` yet. The server must accept that. */
export function compress(): Interceptor {
  return stock('compress', (next) => async (request) => {
    if (request.body === null || request.headers.has('content-encoding')) return next(request);
    const plain = (await takeBody(request)) as Uint8Array | ReadableStream;
    const body = ArrayBuffer.isView(plain)
      ? await gzipBytes(plain)
      : plain.pipeThrough(new CompressionStream('gzip'));
    return next(
      withHeaders(request, { 'content-encoding': 'gzip', 'content-length': undefined }, { body }),
    );
  });
}
