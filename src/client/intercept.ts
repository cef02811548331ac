import { note } from '../shared/annotations';
import { aFunction, checkArgument } from '../shared/options';
import type { Interceptor } from './types';

interface Exchange {
  request: Request;
  /** Sends a request, by default this one, down the rest of the chain. */
  proceed: (request?: Request) => Promise<Response>;
}

/**
 * Makes an interceptor from one function, in the style of OkHttp and train.
 *
 * @example
 * const offline = intercept(({ request, proceed }) =>
 *   request.url.endsWith('/ping') ? new Response('pong') : proceed(request),
 * );
 */
export function intercept(
  handle: (exchange: Exchange) => Response | Promise<Response>,
): Interceptor {
  checkArgument('intercept', 'the argument', handle, aFunction);
  const interceptor: Interceptor = (next) => async (request) =>
    handle({ request, proceed: (other = request) => next(other) });
  return note(interceptor, { name: handle.name || 'intercept', side: 'client' });
}
