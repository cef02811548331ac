import { optional } from '../../shared/options';
import { aToken } from '../../shared/rules';
import type { Wrapper } from '../../types/handlers';
import type { NotInferred } from '../../types/no-infer';
import type { Authenticated, AuthOptions, Scheme } from './authenticate';
import { authenticate, realmOf, verifierOf } from './authenticate';

export type ApiKeyOptions<
  Verified = unknown,
  Optional extends boolean = false,
  Needs = unknown,
> = AuthOptions<[key: string], Verified, Optional, Needs> & { header?: string };

/**
 * A key in a header, `X-API-Key` by default. `verify` gives `req.user`, or something falsy for a 401.
 *
 * @example
 * apiKey({ verify: (key) => db.findUserByKey(key) });
 */
export function apiKey<Verified, Optional extends boolean = false, Needs = unknown>(
  options: ApiKeyOptions<Verified, Optional, Needs>,
): Wrapper<Authenticated<Verified, NotInferred<Optional>>, Needs> {
  const verify = verifierOf('apiKey', options, { header: optional(aToken) });
  const { header = 'X-API-Key', realm } = options;
  const challenge = `ApiKey ${realmOf(realm)}, header="${header}"`;
  const scheme: Scheme = {
    header,
    isMeant: Boolean,
    parse: (key) => (key ? [key] : undefined),
    verify,
    credentials: { scheme: { type: 'apiKey', in: 'header', name: header } },
    challenge: () => challenge,
  };
  return authenticate('apiKey', [scheme], options.optional);
}
