import { checkOptions } from '../../core/options';
import type { Wrapper } from '../../server/types';
import { authenticate, authRules, realmOf, type User } from './authenticate';
import { parseBasic } from './credentials';

/**
 * HTTP Basic authentication. `verify` gives `req.user`, or something falsy for a 401.
 *
 * @example
 * basicAuth({ verify: (name, password) => safeEqual(password, secret) && { name } });
 */
export function basicAuth<Verified>(options: {
  verify: (name: string, password: string) => Verified;
  realm?: string;
}): Wrapper<{ user: User<Verified> }> {
  checkOptions('basicAuth', options, authRules);
  const challenge = `Basic ${realmOf(options.realm)}, charset="UTF-8"`;
  return authenticate({
    name: 'basicAuth',
    header: 'Authorization',
    parse: parseBasic,
    verify: options.verify,
    challenge: () => challenge,
  });
}
