import { aFunction, checkArgument } from '../../core/options';
import { andThen } from '../../core/thenable';
import { stateOf } from '../../server/engine';
import type { Request, Wrapper } from '../../server/types';
import { sendProblem } from '../problem';
import { stock } from '../stock';
import { challengesPassed, realmOf, sendUnauthorized } from './authenticate';

/**
 * Lets a request on if `test`, which may be async, accepts `req.user`. Otherwise 403, or 401 when
 * there is no user.
 *
 * @example
 * const admin = auth.append(authorize((user) => user.role === 'admin'));
 */
export function authorize<User, Needs = unknown>(
  test: (user: NonNullable<User>, req: Request<Needs>) => unknown,
): Wrapper<unknown, { user: User } & Needs> {
  checkArgument('authorize', 'the test', test, aFunction);
  const wrapper: Wrapper<unknown, { user: User } & Needs> = (next) => (req, res) => {
    const { user } = req;
    // A cache above must not store this reply, since a hit would skip the test.
    stateOf(res).admissions.guardRan();
    if (!user) return sendUnauthorized(res, challengesPassed.get(res) ?? [`Bearer ${realmOf()}`]);
    return andThen(test(user, req), (allowed) =>
      allowed ? next(req, res) : sendProblem(res, 403, 'You may not do this.'),
    );
  };
  return stock(wrapper, { name: 'authorize', facts: { refuses: [401, 403], needsUser: true } });
}
