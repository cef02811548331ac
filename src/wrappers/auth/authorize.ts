import { aFunction, checkArgument } from '../../core/options';
import { andThen } from '../../core/thenable';
import { stateOf } from '../../server/engine';
import type { Request, Wrapper } from '../../server/types';
import { sendProblem } from '../problem';
import { stock } from '../stock';
import { challengesPassed, realmOf } from './authenticate';

/**
 * Lets a request on if `test`, which may be async, accepts `req.user`. Otherwise 403, or 401 when
 * there is no user.
 *
 * @example
 * const admin = auth.append(authorize((user) => user.role === 'admin'));
 */
export function authorize<User>(
  test: (user: NonNullable<User>, req: Request) => unknown,
): Wrapper<unknown, { user: User }> {
  checkArgument('authorize', 'the test', test, aFunction);
  const wrapper: Wrapper<unknown, { user: User }> = (next) => (req, res) => {
    const { user } = req;
    // A cache above must not store this reply, since a hit would skip the test.
    stateOf(res).admissions.guardRan();
    if (!user) {
      // RFC 9110 requires a challenge, also where nothing has said how to log in.
      const challenges = challengesPassed.get(res) ?? `Bearer ${realmOf()}`;
      return sendProblem(res, 401, 'Credentials are required.', { 'WWW-Authenticate': challenges });
    }
    return andThen(test(user, req), (allowed) =>
      allowed ? next(req, res) : sendProblem(res, 403, 'You may not do this.'),
    );
  };
  return stock(wrapper, { name: 'authorize' });
}
