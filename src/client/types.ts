/// <reference types="node" preserve="true" />

/** Sends a request. */
export type Transport = (request: Request) => Promise<Response>;

/**
 * Wraps a transport, as a RoundTripper wraps another in Go.
 *
 * @example
 * const timed: Interceptor = (next) => async (request) => {
 *   const start = Date.now();
 *   const response = await next(request);
 *   console.log(request.url, Date.now() - start);
 *   return response;
 * };
 */
export type Interceptor = (next: Transport) => Transport;
