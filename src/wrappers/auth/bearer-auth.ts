import { optional, rule } from '../../shared/options';
import { aToken } from '../../shared/rules';
import type { Wrapper } from '../../types/handlers';
import type { NotInferred } from '../../types/no-infer';
import type { Authenticated, AuthOptions, Scheme } from './authenticate';
import { authenticate, realmOf, verifierOf } from './authenticate';

export type BearerAuthOptions<
  Verified = unknown,
  Optional extends boolean = false,
  Needs = unknown,
> = AuthOptions<[token: string], Verified, Optional, Needs> & {
  /** The word before the token, as in `Authorization: Token abc`. Default: `Bearer`. */
  scheme?: string;
};

const aScheme = rule("one word, such as 'Token'", aToken.test);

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
): Wrapper<Authenticated<Verified, NotInferred<Optional>>, Needs> {
  const verify = verifierOf('bearerAuth', options, { scheme: optional(aScheme) });
  const { scheme: word = 'Bearer' } = options;
  const challenge = `${word} ${realmOf(options.realm)}`;
  const start = `^${word.replace(/\W/g, '\\$&')}`;
  const [meant, whole] = [
    new RegExp(`${start}(?!\\w)`, 'i'),
    new RegExp(`${start}[ \\t]+(\\S+)$`, 'i'),
  ];
  const scheme: Scheme = {
    header: 'Authorization',
    isMeant: (value) => meant.test(value),
    parse: (value) => whole.exec(value)?.slice(1),
    verify,
    credentials: { scheme: { type: 'http', scheme: word.toLowerCase() } },
    forbidden: `${challenge}, error="insufficient_scope"`,
    challenge: (refused) => (refused ? `${challenge}, error="invalid_token"` : challenge),
  };
  return authenticate('bearerAuth', [scheme], options.optional);
}
