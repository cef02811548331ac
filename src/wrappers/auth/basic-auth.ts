import type { Wrapper } from '../../types/handlers';
import type { NotInferred } from '../../types/no-infer';
import type { Authenticated, AuthOptions, Scheme } from './authenticate';
import { authenticate, realmOf, verifierOf } from './authenticate';
import { parseBasic } from './credentials';

export type BasicAuthOptions<
  Verified = unknown,
  Optional extends boolean = false,
  Needs = unknown,
> = AuthOptions<[name: string, password: string], Verified, Optional, Needs>;

/**
 * HTTP Basic authentication. `verify` gives `req.user`, or something falsy for a 401.
 *
 * @example
 * basicAuth({ verify: (name, password) => safeEqual(password, secret) && { name } });
 */
export function basicAuth<Verified, Optional extends boolean = false, Needs = unknown>(
  options: BasicAuthOptions<Verified, Optional, Needs>,
): Wrapper<Authenticated<Verified, NotInferred<Optional>>, Needs> {
  const verify = verifierOf('basicAuth', options);
  const challenge = `Basic ${realmOf(options.realm)}, charset="UTF-8"`;
  const scheme: Scheme = {
    header: 'Authorization',
    isMeant: (value) => /^basic\b/i.test(value),
    parse: parseBasic,
    verify,
    credentials: { scheme: { type: 'http', scheme: 'basic' } },
    challenge: () => challenge,
  };
  return authenticate('basicAuth', [scheme], options.optional);
}
