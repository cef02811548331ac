import type { Wrapper } from '../../types/handlers';
import type { Authenticated, AuthOptions, Scheme } from './authenticate';
import { authenticate, realmOf, verifierOf } from './authenticate';
import { parseBearer } from './credentials';

export type BearerAuthOptions<
  Verified = unknown,
  Optional extends boolean = false,
  Needs = unknown,
> = AuthOptions<[token: string], Verified, Optional, Needs>;

/**
 * Bearer tokens. `verify` gives `req.user`, or something falsy for a 401. If it throws, that is a
 * failure like any other, unless `refuseIf` says that the token is bad.
 *
 * @example
 * bearerAuth({
 *   verify: (token) => jwt.verify(token, key),
 *   refuseIf: (error) => error instanceof jwt.JsonWebTokenError,
 * });
 */
export function bearerAuth<Verified, Optional extends boolean = false, Needs = unknown>(
  options: BearerAuthOptions<Verified, Optional, Needs>,
): Wrapper<Authenticated<Verified, NoInfer<Optional>>, Needs> {
  const verify = verifierOf('bearerAuth', options);
  const challenge = `Bearer ${realmOf(options.realm)}`;
  const scheme: Scheme = {
    header: 'Authorization',
    isMeant: (value) => /^bearer\b/i.test(value),
    parse: parseBearer,
    verify,
    credentials: { scheme: { type: 'http', scheme: 'bearer' } },
    forbidden: `${challenge}, error="insufficient_scope"`,
    challenge: (refused) => (refused ? `${challenge}, error="invalid_token"` : challenge),
  };
  return authenticate('bearerAuth', [scheme], options.optional);
}
