import { checkOptions } from '../../core/options';
import type { Wrapper } from '../../server/types';
import { authenticate, authRules, realmOf, type User } from './authenticate';
import { parseBearer } from './credentials';

/**
 * Bearer tokens. `verify` gives `req.user`, or something falsy for a 401. If it throws, that is a
 * failure like any other, so catch the errors by which a JWT library refuses a token.
 *
 * @example
 * bearerAuth({ verify: (token) => sessions.get(token) });
 */
export function bearerAuth<Verified>(options: {
  verify: (token: string) => Verified;
  realm?: string;
}): Wrapper<{ user: User<Verified> }> {
  checkOptions('bearerAuth', options, authRules);
  const challenge = `Bearer ${realmOf(options.realm)}`;
  return authenticate({
    name: 'bearerAuth',
    header: 'Authorization',
    parse: parseBearer,
    verify: options.verify,
    challenge: (refused) => (refused ? `${challenge}, error="invalid_token"` : challenge),
  });
}
