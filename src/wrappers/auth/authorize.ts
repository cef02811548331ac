import { stateOf, stock } from '../../engine';
import { isEmptyResult } from '../../shared/empty-result';
import { aFunction, checkArgument, checkNoMore } from '../../shared/options';
import { andThen } from '../../shared/thenable';
import type { Request, Wrapper } from '../../types/handlers';
import { challengesPassed, realmOf, sendForbidden, sendUnauthorized } from './authenticate';

/**
 * Lets a request by if `test`, which may be async, accepts `req.user`. Otherwise it answers 403, or 401 if
 * there is no user.
 *
 * @example
 * const admin = auth.append(authorize((user) => user.role === 'admin'));
 */
export function authorize<User, Needs = unknown>(
  test: (user: NonNullable<User>, req: Request<Needs>) => unknown,
): Wrapper<unknown, { user: User } & Needs>;
export function authorize<User, Needs = unknown>(
  test: (user: NonNullable<User>, req: Request<Needs>) => unknown,
  ...more: unknown[]
): Wrapper<unknown, { user: User } & Needs> {
  checkNoMore('authorize', more, 'Give each test an authorize() of its own.');
  checkArgument('authorize', 'the test', test, aFunction);
  const wrapper: Wrapper<unknown, { user: User } & Needs> = (next) => (req, res) => {
    const { user } = req;
    // A cache above must not store this reply, since a hit would skip the test.
    stateOf(res).admissions.guardRan();
    if (!user || isEmptyResult(user))
      return sendUnauthorized(res, challengesPassed.get(res) ?? [`Bearer ${realmOf()}`]);
    return andThen(test(user, req), (allowed) =>
      allowed && !isEmptyResult(allowed) ? next(req, res) : sendForbidden(res),
    );
  };
  return stock(wrapper, { name: 'authorize', facts: { refuses: [401, 403], needsUser: true } });
}
