import { notesOf, type Link } from '../../core/annotations';
import { mistake } from '../../core/errors';
import { aFunction, checkOptions, optional, type Rule } from '../../core/options';
import { andThen } from '../../core/thenable';
import { withFields } from '../../server/fields';
import { slot } from '../../server/record';
import type { Request, Wrapper } from '../../server/types';
import { aBoolean, aHeaderValue } from '../../shared/rules';
import { sendProblem } from '../problem';
import { stock } from '../stock';
import { AMBIGUOUS, readHeader } from './credentials';

type Falsy = false | 0 | '' | null | undefined | void;

/** What a `verify` function gives for good credentials. */
type User<Verified> = Exclude<Awaited<Verified>, Falsy>;

/** What an auth wrapper adds to `req`. */
export type Authenticated<Verified, Optional extends boolean> = [Optional] extends [false]
  ? { user: User<Verified> }
  : { user?: User<Verified> };

export type AuthOptions<Credentials extends unknown[], Verified, Optional, Needs> = {
  realm?: string;
  /** Lets a request with no credentials pass with no `user`. Bad credentials still get 401. */
  optional?: Optional;
} & (
  | { verify: (...credentials: Credentials) => Verified; verifyRequest?: undefined }
  | {
      /** In place of `verify`, for a check that depends on the request: its tenant, say. */
      verifyRequest: (req: Request<Needs>, ...credentials: Credentials) => Verified;
      verify?: undefined;
    }
);

type Verify = (req: Request, credentials: string[]) => unknown;

/** One way to send credentials. */
export interface Scheme {
  readonly header: string;
  /** Whether the header's value is meant for this scheme, be it well formed or not. */
  readonly isMeant: (value: string) => boolean;
  readonly parse: (value: string) => string[] | undefined;
  readonly verify: Verify;
  readonly challenge: (refused: boolean) => string;
}

/** Checks the options that the auth wrappers share, and returns their `verify` in one form. */
export function verifierOf(name: string, options: object, more: Record<string, Rule> = {}): Verify {
  const { verify, verifyRequest } = Object(options) as Record<
    string,
    ((...args: unknown[]) => unknown) | undefined
  >;
  checkOptions(name, options, {
    verify: verifyRequest ? optional(aFunction) : aFunction,
    verifyRequest: optional(aFunction),
    realm: optional(aHeaderValue),
    optional: optional(aBoolean),
    ...more,
  });
  if (verify && verifyRequest) mistake(`${name}() takes verify or verifyRequest, not both.`);
  return (req, credentials): unknown =>
    verify ? verify(...credentials) : verifyRequest?.(req, ...credentials);
}

export const realmOf = (realm = 'restricted'): string =>
  `realm="${realm.replace(/["\\]/g, '\\$&')}"`;

/** The challenges of the optional wrappers that have let a request by, for a later 401. */
export const challengesPassed = slot<string[]>('challenges');

/** `users[token]` finds these for `__proto__` and `constructor`. They are nobody. */
const isInherited = (user: unknown): boolean =>
  user === Object.prototype || typeof user === 'function';

/** The schemes that a wrapper was made from, if `authenticate` made it. */
export const schemesOf = (wrapper: Link): readonly Scheme[] | undefined =>
  notesOf(wrapper).schemes as Scheme[] | undefined;

/** A wrapper that admits by the first of `schemes` whose credentials are present and good. */
export function authenticate<Adds, Needs>(
  name: string,
  schemes: readonly Scheme[],
  isOptional = false,
): Wrapper<Adds, Needs> {
  const wrapper: Wrapper = (next) => (req, res) => {
    const values = schemes.map(({ header }) => readHeader(req, header.toLowerCase()));
    const repeated = schemes[values.indexOf(AMBIGUOUS)];
    if (repeated) return sendProblem(res, 400, `Send only one ${repeated.header} header.`);
    const refused: Scheme[] = [];

    const giveUp = (): unknown => {
      const challenges = [...new Set(schemes.map((one) => one.challenge(refused.includes(one))))];
      if (isOptional && !schemes.some((one, index) => one.isMeant(values[index] as string))) {
        challengesPassed.set(res, [...(challengesPassed.get(res) ?? []), ...challenges]);
        return next(req, res);
      }
      const detail =
        refused.length > 0 ? 'The credentials are not valid.' : 'Credentials are required.';
      return sendProblem(res, 401, detail, { 'WWW-Authenticate': challenges });
    };

    const tryFrom = (index: number): unknown => {
      const scheme = schemes[index];
      if (scheme === undefined) return giveUp();
      const credentials = scheme.parse(values[index] as string);
      if (credentials === undefined) return tryFrom(index + 1);
      return andThen(scheme.verify(req, credentials), (user) => {
        if (user && !isInherited(user)) return next(withFields(req, { user }), res);
        refused.push(scheme);
        return tryFrom(index + 1);
      });
    };
    return tryFrom(0);
  };
  const notes = { name, tags: ['auth'], optional: isOptional, schemes };
  return stock(wrapper, notes) as unknown as Wrapper<Adds, Needs>;
}
