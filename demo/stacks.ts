import { annotate, Chain, fromExpress } from 'chainware';
import { anyOf, apiKey, authorize, bearerAuth, classic } from 'chainware/wrappers';
import { requestAuth, timeout, type LogEntry } from 'chainware/wrappers';
import cors from 'cors';
import { rateLimit } from 'express-rate-limit';
import session from 'express-session';
import helmet from 'helmet';
import jwt from 'jsonwebtoken';
import { secret, userByKey, userByName, userByToken } from './accounts';
import type { Shared } from './redis';

declare module 'express-session' {
  interface SessionData {
    name: string;
  }
}

/** Mounted once, on the app, with the one `recover`. A preflight matches no route, so cors has to be here. */
export function everyRequest(shared: Shared, log: (entry: LogEntry) => void) {
  const limiter = rateLimit({ limit: 100, store: shared.rateLimit, passOnStoreError: true });
  return classic({ log }).append(
    fromExpress([
      // The demo has no TLS to upgrade to.
      helmet({ contentSecurityPolicy: { directives: { upgradeInsecureRequests: null } } }),
      cors(),
      annotate(limiter, { name: 'rateLimit' }),
      session({ secret, resave: false, saveUninitialized: false, cookie: { sameSite: 'lax' } }),
    ]),
  );
}

const anyCredentials = anyOf(
  bearerAuth({
    verify: userByToken,
    refuseIf: (error) =>
      error instanceof jwt.TokenExpiredError
        ? 'The token has expired.'
        : error instanceof jwt.JsonWebTokenError || error instanceof SyntaxError,
  }),
  requestAuth({ verify: (req) => userByName(req.session.name) }),
  apiKey({ verify: userByKey }),
);
const signedIn = annotate(anyCredentials, { name: 'signedIn' });

// The three stacks. The demo prints the rest of this file.
const isAdmin = authorize((user: { role: string }) => user.role === 'admin');

export const noAuth = new Chain(timeout(5_000, { until: 'headers' }));
export const auth = noAuth.append(signedIn);
export const admin = auth.append(annotate(isAdmin, { name: 'isAdmin', tags: ['admin'] }));
