import { checkOptions, optional, rule } from '../../shared/options';
import { aHeaderValue, aToken } from '../../shared/rules';
import { type ReplayOptions, replayRules } from '../body/copy';
import { type Next, stock } from '../call/layers';
import { Outgoing } from '../call/outgoing';
import { originOf, type Origins, someOrigins, toOrigins } from '../origins';
import type { Interceptor } from '../types';
import { followRedirects } from './redirects';
import { sendWith } from './send-with';

export interface ApiKeyOptions extends ReplayOptions {
  origin: Origins;
  key: string;
  /** Default: `X-API-Key`. */
  header?: string;
}

/**
 * Sends a key in a header, to `origin` only. fetch would take a custom header along to wherever a
 * redirect leads, so this interceptor follows redirects itself.
 *
 * @example
 * apiKey({ origin: 'https://books.example', key: secret });
 */
export function apiKey(options: ApiKeyOptions): Interceptor {
  checkOptions('apiKey', options, {
    origin: someOrigins,
    key: rule(`non-empty ${aHeaderValue.expected}`, (key) => key !== '' && aHeaderValue.test(key)),
    header: optional(aToken),
    ...replayRules,
  });
  const { key, header = 'X-API-Key', maxBodyBytes } = options;
  const origins = new Set(toOrigins(options.origin));
  const credential = { header: header.toLowerCase(), value: key.trim(), origins };

  const layer =
    (next: Next): Next =>
    (request) => {
      if (!origins.has(originOf(request.url))) return next(request);
      // Once a redirect has left the origins, the key stays behind, even if another leads back.
      let trusted = true;
      const send = (hop: Outgoing): Promise<Response> => {
        trusted &&= origins.has(originOf(hop.url));
        return trusted ? sendWith(credential, next, hop) : next(hop);
      };
      return request.base.redirect === 'follow'
        ? followRedirects(request, send, maxBodyBytes)
        : send(request);
    };
  return stock('apiKey', layer, ['auth']);
}
