import { checkArgument } from '../shared/options';
import { takeBody } from './body/copy';
import { balancing, context } from './call/context';
import { stock } from './call/layers';
import { originOf, someOrigins, toOrigins } from './origins';
import type { Interceptor } from './types';

/**
 * Sends each request, with its path and query, to the next of `origins`. Under `retry`, an attempt
 * goes to an upstream that the request has not tried yet.
 *
 * @example
 * new ClientChain(retry(), roundRobin(['http://books-1:8080', 'http://books-2:8080']));
 */
export function roundRobin(origins: readonly (string | URL)[]): Interceptor {
  checkArgument('roundRobin', 'the argument', origins, someOrigins);
  const upstreams = toOrigins(origins);
  let turn = 0;
  balancing.inUse = true;

  function pick(tried: Set<string> | undefined): string {
    const order = [...upstreams.slice(turn), ...upstreams.slice(0, turn)];
    turn = (turn + 1) % upstreams.length;
    const [first = ''] = order;
    const origin = order.find((each) => !tried?.has(each)) ?? first;
    tried?.add(origin);
    return origin;
  }

  return stock('roundRobin', (next) => async (request) => {
    if (context().redirectedTo === originOf(request.url)) return next(request);
    const { pathname, search } = new URL(request.url);
    // Joined as text, since resolving a path that starts with `//` would change the host.
    const url = pick(context().tried) + pathname + search;
    if (url === request.url) return next(request);
    return next(request.with({ url, body: await takeBody(request) }));
  });
}
