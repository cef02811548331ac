import { checkOptions, rule } from '../../shared/options';
import { aString } from '../../shared/rules';
import { stock, type Next } from '../call/layers';
import { originOf, someOrigins, toOrigins, type Origins } from '../origins';
import type { Interceptor } from '../types';
import { sendWith } from './send-with';

export type BasicAuthOptions = { origin: Origins; username: string; password: string };

/**
 * Sends a name and a password, as UTF-8, to `origin` only.
 *
 * @example
 * basicAuth({ origin: 'https://books.example', username: 'shop', password: secret });
 */
export function basicAuth(options: BasicAuthOptions): Interceptor {
  checkOptions('basicAuth', options, {
    origin: someOrigins,
    username: rule(
      'a string with no colon',
      (name) => typeof name === 'string' && !name.includes(':'),
    ),
    password: aString,
  });
  const origins = new Set(toOrigins(options.origin));
  const value = `Basic ${Buffer.from(`${options.username}:${options.password}`).toString('base64')}`;
  // fetch itself drops Authorization when a redirect leaves the origin.
  const layer =
    (next: Next): Next =>
    (request) =>
      origins.has(originOf(request.url))
        ? sendWith({ header: 'authorization', value, origins }, next, request)
        : next(request);
  return stock('basicAuth', layer, ['auth']);
}
