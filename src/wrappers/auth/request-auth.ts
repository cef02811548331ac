import { aFunction, checkOptions } from '../../shared/options';
import type { Request, Wrapper } from '../../types/handlers';
import type { NotInferred } from '../../types/no-infer';
import type { Authenticated, Scheme, SharedAuthOptions } from './authenticate';
import { authenticate, refusing, sharedAuthRules } from './authenticate';

export type RequestAuthOptions<
  Verified = unknown,
  Optional extends boolean = false,
  Needs = unknown,
> = SharedAuthOptions<Optional> & { verify: (req: Request<Needs>) => Verified };

/**
 * Finds the user in a session, a cookie or anything else on the request. `verify` gives `req.user`, or
 * something falsy if nobody is signed in.
 *
 * @example
 * requestAuth({ verify: (req) => req.session.userId && findUser(req.session.userId) });
 */
export function requestAuth<Verified, Optional extends boolean = false, Needs = unknown>(
  options: RequestAuthOptions<Verified, Optional, Needs>,
): Wrapper<Authenticated<Verified, NotInferred<Optional>>, Needs> {
  checkOptions('requestAuth', options, { verify: aFunction, ...sharedAuthRules });
  const { verify } = options;
  const scheme: Scheme = {
    isMeant: () => false,
    parse: () => [],
    credentials: {},
    verify: refusing((req) => verify(req as Request<Needs>), options),
  };
  return authenticate('requestAuth', [scheme], options.optional);
}
