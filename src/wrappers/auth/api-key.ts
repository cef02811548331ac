import { checkOptions, optional } from '../../core/options';
import type { Wrapper } from '../../server/types';
import { aToken } from '../../shared/rules';
import { authenticate, authRules, realmOf, type User } from './authenticate';

/**
 * A key in a header, `X-API-Key` by default. `verify` gives `req.user`, or something falsy for a 401.
 *
 * @example
 * apiKey({ verify: (key) => db.findUserByKey(key) });
 */
export function apiKey<Verified>(options: {
  verify: (key: string) => Verified;
  header?: string;
  realm?: string;
}): Wrapper<{ user: User<Verified> }> {
  checkOptions('apiKey', options, { ...authRules, header: optional(aToken) });
  const { verify, header = 'X-API-Key', realm } = options;
  const challenge = `ApiKey ${realmOf(realm)}, header="${header}"`;
  const parse = (key: string): [string] | undefined => (key ? [key] : undefined);
  return authenticate({ name: 'apiKey', header, parse, verify, challenge: () => challenge });
}
