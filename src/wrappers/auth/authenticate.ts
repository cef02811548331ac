import { stock } from '../../engine';
import type { Credentials } from '../../engine/mount/descriptions';
import { slot } from '../../http/request-slots';
import { withFields } from '../../http/with-fields';
import { sendProblem } from '../../response/problem';
import { isEmptyResult } from '../../shared/empty-result';
import { mistake } from '../../shared/errors';
import { aFunction, checkOptions, optional, type Rule } from '../../shared/options';
import { aBoolean, aHeaderValue } from '../../shared/rules';
import { andThen } from '../../shared/thenable';
import type { Request, Response, Wrapper } from '../../types/handlers';
import { AMBIGUOUS, readHeader } from './credentials';

type Falsy = false | 0 | '' | null | undefined | void;

/** What a `verify` function gives for good credentials. */
type User<Verified> = Exclude<Awaited<Verified>, Falsy>;

/** What an auth wrapper adds to `req`. */
export type Authenticated<Verified, Optional extends boolean> = [Optional] extends [false]
  ? { user: User<Verified> }
  : { user?: User<Verified> };

export interface SharedAuthOptions<Optional> {
  /** Lets a request with no credentials pass with no `user`. Bad credentials still get 401. */
  optional?: Optional;
  /**
   * Tells which throws from `verify` mean bad credentials, and so a 401. A string becomes the
   * problem's `detail`. Any other throw is a failure.
   */
  refuseIf?: (error: unknown) => unknown;
}

export type AuthOptions<
  Given extends unknown[],
  Verified,
  Optional,
  Needs,
> = SharedAuthOptions<Optional> & {
  realm?: string;
} & (
    | { verify: (...credentials: Given) => Verified; verifyRequest?: undefined }
    | {
        /** In place of `verify`, for a check that depends on the request: its tenant, say. */
        verifyRequest: (req: Request<Needs>, ...credentials: Given) => Verified;
        verify?: undefined;
      }
  );

type Verify = (req: Request, credentials: string[]) => unknown;

/** What a scheme's `verify` gives for credentials that were sent, and are bad. */
class Refusal {
  constructor(readonly detail?: string) {}
}

/** One way to send credentials. */
export interface Scheme {
  /** Absent if only `verify` knows where to look. */
  readonly header?: string;
  /** Whether the header's value is meant for this scheme, be it well formed or not. */
  readonly isMeant: (value: string) => boolean;
  readonly parse: (value: string) => string[] | undefined;
  readonly verify: Verify;
  readonly challenge?: (refused: boolean) => string;
  /** The challenge for a 403 to a request that this scheme has admitted. */
  readonly forbidden?: string;
  readonly credentials: Credentials;
}

export const sharedAuthRules = { optional: optional(aBoolean), refuseIf: optional(aFunction) };

/** Turns the throws that `refuseIf` owns into refusals. */
export function refusing(verify: Verify, { refuseIf }: SharedAuthOptions<unknown>): Verify {
  if (refuseIf === undefined) return verify;
  return async (req, credentials) => {
    try {
      return await verify(req, credentials);
    } catch (error) {
      const verdict = await refuseIf(error);
      if (!verdict) throw error;
      return new Refusal(typeof verdict === 'string' ? verdict : undefined);
    }
  };
}

/** Checks the options that the header's auth wrappers share, and returns their `verify` in one form. */
export function verifierOf(name: string, options: object, more: Record<string, Rule> = {}): Verify {
  const { verify, verifyRequest } = Object(options) as Record<
    string,
    ((...args: unknown[]) => unknown) | undefined
  >;
  checkOptions(name, options, {
    verify: verifyRequest ? optional(aFunction) : aFunction,
    verifyRequest: optional(aFunction),
    realm: optional(aHeaderValue),
    ...sharedAuthRules,
    ...more,
  });
  if (verify && verifyRequest) mistake(`${name}() takes verify or verifyRequest, not both.`);
  return refusing(
    (req, credentials) => (verify ? verify(...credentials) : verifyRequest?.(req, ...credentials)),
    options,
  );
}

export const realmOf = (realm = 'restricted'): string =>
  `realm="${realm.replace(/["\\]/g, '\\$&')}"`;

/** The challenges of the optional wrappers that have let a request by, for a later 401. */
export const challengesPassed = slot<string[]>('challenges');

/** RFC 9110 requires a challenge, also where no scheme has one. A session is then the way in. */
export function sendUnauthorized(
  res: Response,
  challenges: readonly string[],
  detail = 'Credentials are required.',
): void {
  const all = challenges.length > 0 ? [...new Set(challenges)] : `Session ${realmOf()}`;
  sendProblem(res, 401, detail, { 'WWW-Authenticate': all });
}

/** The `forbidden` challenge of the latest scheme that has one and has admitted the request. */
const forbiddenChallenge = slot<string>('forbidden');

export function sendForbidden(res: Response): void {
  const challenge = forbiddenChallenge.get(res);
  sendProblem(res, 403, 'You may not do this.', challenge ? { 'WWW-Authenticate': challenge } : {});
}

/** `users[token]` finds a prototype for `__proto__`, and a function for `constructor`. Those are nobody. */
const isSomebody = (user: unknown): boolean =>
  Boolean(user) && user !== Object.prototype && typeof user !== 'function' && !isEmptyResult(user);

/** A guard that only says yes, as for a shared key, leaves an earlier guard's user in place. */
function admit(
  req: Request & { user?: unknown },
  res: Response,
  scheme: Scheme,
  user: unknown,
): Request {
  if (scheme.forbidden) forbiddenChallenge.set(res, scheme.forbidden);
  return user === true && req.user ? req : withFields(req, { user });
}

declare module '../../shared/annotations' {
  interface Notes {
    /** The ways in which an auth wrapper takes credentials. */
    schemes?: readonly Scheme[];
  }
}

/** A wrapper that admits by the first of `schemes` whose credentials are present and good. */
export function authenticate<Adds, Needs>(
  name: string,
  schemes: readonly Scheme[],
  isOptional = false,
): Wrapper<Adds, Needs> {
  const headers = schemes.map(({ header }) => header?.toLowerCase());
  const wrapper: Wrapper = (next) => (req, res) => {
    const values = headers.map((header) => (header ? readHeader(req, header) : ''));
    const repeated = schemes[values.indexOf(AMBIGUOUS)];
    if (repeated) return sendProblem(res, 400, `Send only one ${repeated.header} header.`);
    /** By the scheme's index. */
    const refused: (Refusal | undefined)[] = [];

    const giveUp = (): unknown => {
      const challenges = schemes.flatMap(
        (one, at) => one.challenge?.(refused[at] !== undefined) ?? [],
      );
      const wereSent =
        refused.length > 0 || schemes.some((one, index) => one.isMeant(values[index] as string));
      if (isOptional && !wereSent) {
        challengesPassed.set(res, [...(challengesPassed.get(res) ?? []), ...challenges]);
        return next(req, res);
      }
      if (refused.length === 0) return sendUnauthorized(res, challenges);
      const explained = refused.find((each) => each?.detail !== undefined);
      return sendUnauthorized(
        res,
        challenges,
        explained?.detail ?? 'The credentials are not valid.',
      );
    };

    const tryFrom = (index: number): unknown => {
      const scheme = schemes[index];
      if (scheme === undefined) return giveUp();
      const credentials = scheme.parse(values[index] as string);
      if (credentials === undefined) return tryFrom(index + 1);
      return andThen(scheme.verify(req, credentials), (user) => {
        if (user instanceof Refusal) refused[index] = user;
        // The engine waits for the promise of `next`, so this one need not adopt it.
        else if (isSomebody(user)) return void next(admit(req, res, scheme, user), res);
        // With no header to go by, nobody is the same as no credentials.
        else if (scheme.header) refused[index] = new Refusal();
        return tryFrom(index + 1);
      });
    };
    return tryFrom(0);
  };
  const facts = {
    refuses: schemes.some(({ header }) => header) ? [400, 401] : [401],
    credentials: schemes.map(({ credentials }) => credentials),
  };
  const notes = { name, tags: ['auth'], optional: isOptional, schemes, facts };
  return stock(wrapper, notes) as unknown as Wrapper<Adds, Needs>;
}
