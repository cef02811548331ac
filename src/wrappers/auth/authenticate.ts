import { aFunction, optional } from '../../core/options';
import { andThen } from '../../core/thenable';
import { setField } from '../../server/provide';
import type { Wrapper } from '../../server/types';
import { aHeaderValue } from '../../shared/rules';
import { sendProblem } from '../problem';
import { AMBIGUOUS, readHeader } from './credentials';
import { stock } from '../stock';

type Falsy = false | 0 | '' | null | undefined | void;

/** What a `verify` function gives for good credentials. */
export type User<Verified> = Exclude<Awaited<Verified>, Falsy>;

export const authRules = { verify: aFunction, realm: optional(aHeaderValue) };

export const realmOf = (realm = 'restricted'): string =>
  `realm="${realm.replace(/["\\]/g, '\\$&')}"`;

interface Scheme<Credentials extends unknown[], Verified> {
  name: string;
  header: string;
  parse: (header: string) => Credentials | undefined;
  verify: (...credentials: Credentials) => Verified;
  challenge: (refused: boolean) => string;
}

/** `users[token]` finds these for `__proto__` and `constructor`. They are nobody. */
const isInherited = (user: unknown): boolean =>
  user === Object.prototype || typeof user === 'function';

export function authenticate<Credentials extends unknown[], Verified>(
  scheme: Scheme<Credentials, Verified>,
): Wrapper<{ user: User<Verified> }> {
  const { name, header, parse, verify, challenge } = scheme;
  const field = header.toLowerCase();

  const wrapper: Wrapper<{ user: User<Verified> }> = (next) => (req, res) => {
    const refuse = (refused: boolean): void =>
      sendProblem(
        res,
        401,
        refused ? 'The credentials are not valid.' : 'Credentials are required.',
        {
          'WWW-Authenticate': challenge(refused),
        },
      );
    const value = readHeader(req, field);
    if (value === AMBIGUOUS) return sendProblem(res, 400, `Send only one ${header} header.`);
    const credentials = parse(value);
    if (credentials === undefined) return refuse(false);
    return andThen<unknown>(verify(...credentials), (user) => {
      if (!user || isInherited(user)) return refuse(true);
      return next(setField(req, 'user', user as never), res);
    });
  };
  return stock(wrapper, { name, tags: ['auth'] });
}
