import { promisify } from 'node:util';
import { gzip } from 'node:zlib';
import { takeBody } from './body/copy';
import { stock } from './call/layers';
import type { Interceptor } from './types';

const gzipBytes = promisify(gzip);

/** Gzips request bodies that have no `Content-Encoding` yet. The server must accept that. */
export function compress(): Interceptor {
  return stock('compress', (next) => async (request) => {
    if (request.base.body === null || request.headers.has('content-encoding')) return next(request);
    const plain = (await takeBody(request)) as Uint8Array | ReadableStream;
    const body = ArrayBuffer.isView(plain)
      ? await gzipBytes(plain)
      : plain.pipeThrough(new CompressionStream('gzip'));
    const headers = { 'content-encoding': 'gzip', 'content-length': undefined };
    return next(request.withHeaders(headers).with({ body }));
  });
}
