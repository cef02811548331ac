import {
  aFunction,
  checkArgument,
  checkOptions,
  either,
  optional,
  rule,
} from '../../shared/options';
import { isThenable } from '../../shared/thenable';
import { BodyCopy, type ReplayOptions, replayRules } from '../body/copy';
import { type Next, stock } from '../call/layers';
import { IDEMPOTENT, Outgoing } from '../call/outgoing';
import { originOf, type Origins, someOrigins, toOrigins } from '../origins';
import { discard } from '../responses';
import type { Interceptor } from '../types';
import { unlessAborted } from '../waiting';
import { sendWith } from './send-with';
import { runTokenCall, tokenCalls } from './token-calls';

type Token = string | undefined;

export interface BearerAuthOptions extends ReplayOptions {
  origin: Origins;
  /** Gives the current token, or is a fixed one. With none, the request goes without. */
  token: string | (() => Token | Promise<Token>);
  /** Gets a new token, which `token()` gives from then on. */
  refresh?: () => unknown;
}

/** The requests in flight with one token, and the one refresh that they share. */
interface Cohort {
  size: number;
  refreshed?: Promise<unknown>;
}

const aBearerToken = rule(
  'a string of visible ASCII',
  (token) => typeof token === 'string' && /^[!-~]+$/.test(token),
);

function checked(token: Token): Token {
  if (token) checkArgument('bearerAuth', 'the token', token, aBearerToken);
  return token || undefined;
}

/**
 * Sends a bearer token to `origin` only. A 401 calls `refresh`, once for all the requests that used
 * the stale token, and each of them is sent once more.
 *
 * @example
 * bearerAuth({ origin, token: () => session.token, refresh: () => session.renew() });
 */
export function bearerAuth(options: BearerAuthOptions): Interceptor {
  checkOptions('bearerAuth', options, {
    origin: someOrigins,
    token: either(aFunction, aBearerToken),
    refresh: optional(aFunction),
    ...replayRules,
  });
  const { token, refresh, maxBodyBytes } = options;
  const origins = new Set(toOrigins(options.origin));
  const cohorts = new Map<Token, Cohort>();

  function current(): Token | Promise<Token> {
    const given = typeof token === 'string' ? token : runTokenCall(cohorts, 'token', token);
    return isThenable(given) ? Promise.resolve(given).then(checked) : checked(given);
  }

  const disband = (used: Token, cohort: Cohort): unknown =>
    cohorts.get(used) === cohort && cohorts.delete(used);

  async function renew(used: Token, cohort: Cohort): Promise<Token> {
    cohort.refreshed ??= runTokenCall(cohorts, 'refresh', async () => {
      try {
        return (await current()) === used ? await refresh?.() : undefined;
      } finally {
        disband(used, cohort);
      }
    });
    const given = await cohort.refreshed;
    const now = await current();
    // A `refresh` that only returns the token serves the requests that waited for it.
    return now === used && aBearerToken.test(given) ? (given as string) : now;
  }

  // fetch itself drops Authorization when a redirect leaves the origin.
  const send = (next: Next, request: Outgoing, value: Token): Promise<Response> =>
    value
      ? sendWith({ header: 'authorization', value: `Bearer ${value}`, origins }, next, request)
      : next(request);

  const layer =
    (next: Next): Next =>
    async (request) => {
      if (!origins.has(originOf(request.url))) return next(request);
      const { signal } = request;
      // A call that `token` or `refresh` makes keeps its own credentials, and must not wait for itself.
      const own = tokenCalls().filter(({ owner }) => owner === cohorts);
      const bringsOwn = own.length > 0 && request.headers.has('authorization');
      if (bringsOwn || own.some(({ kind }) => kind === 'token')) return next(request);
      const coming = current();
      const used = isThenable(coming) ? await unlessAborted(signal, coming) : coming;
      if (!refresh || own.length > 0) return send(next, request, used);

      const copy = new BodyCopy(request, maxBodyBytes);
      const cohort = cohorts.get(used) ?? { size: 0 };
      cohorts.set(used, cohort);
      cohort.size += 1;
      let refusal: Response | undefined;
      try {
        const response = await send(next, request, used);
        const elsewhere = response.redirected && !origins.has(originOf(response.url));
        if (response.status !== 401 || elsewhere) return response;
        // The 401 may be for the page that a finished order led to, and fetch does not say.
        const mayHaveActed = response.redirected && !IDEMPOTENT.includes(request.method);
        const body = mayHaveActed ? undefined : await copy.whole().catch(() => undefined);
        if (body !== undefined) discard(response);
        refusal = response;
        const renewed = await unlessAborted(signal, renew(used, cohort));
        refusal = undefined;
        return body === undefined ? response : await send(next, request.with({ body }), renewed);
      } finally {
        if (refusal) discard(refusal);
        copy.stop();
        if (--cohort.size === 0 && !cohort.refreshed) disband(used, cohort);
      }
    };
  return stock('bearerAuth', layer, ['auth']);
}
