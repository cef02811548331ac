/** Which requests and replies are one user's own. */
import type { IncomingMessage, ServerResponse } from 'node:http';
import { stateOf } from '../../engine';
import { errorOf } from '../../response/answered-error';
import { hasDirective, isEventStream, membersOf } from '../../shared/header-values';
import { isSecret } from '../../shared/redact';

/** Headers by which a proxy says who the caller is. Browsers send `User-Agent` and `Sec-Fetch-User`. */
const IDENTITY =
  /^(?!sec-).*(?:^|[-_])(?:cookie|user(?!-agent)|user(?:id|name|info)|email|principal|identity|oidc|cert)(?:[-_]|$)/;

export const userOf = (req: IncomingMessage): unknown => (req as { user?: unknown }).user;

/** Postman sends a new one with each request, only to get past caches such as this. */
const isCredential = (name: string): boolean =>
  name !== 'postman-token' && (IDENTITY.test(name) || isSecret(name));

/** What shows that the request is somebody's, if anything does. */
export function whyPersonal(req: IncomingMessage, res: ServerResponse): string | undefined {
  if (stateOf(res).admissions.count > 0) return 'an auth wrapper has run';
  if (userOf(req)) return 'req.user is set';
  const header = Object.keys(req.headers).find(isCredential);
  return header && `the request has the header ${header}`;
}

const POLICIES = ['content-security-policy', 'content-security-policy-report-only'];

/** A nonce is for one reply, and its page has to have the same one. */
export const hasNonce = (valueOf: (name: string) => unknown): boolean =>
  POLICIES.some((name) => /'nonce-/i.test(String(valueOf(name))));

/** Whether the headers, as they are now, let the reply go to others. */
export const isShareable = (res: ServerResponse): boolean =>
  errorOf(res) === undefined &&
  !res.hasHeader('Set-Cookie') &&
  !res.hasHeader('Trailer') &&
  !hasNonce((name) => res.getHeader(name)) &&
  !hasDirective(res.getHeader('Cache-Control'), 'no-store', 'private', 'no-cache') &&
  sharedLifetimeMs(res) > 0 &&
  !membersOf(res.getHeader('Vary')).includes('*') &&
  !isEventStream(res.getHeader('Content-Type'));

/** What `s-maxage` allows. One that cannot be read allows nothing. */
export function sharedLifetimeMs(res: ServerResponse): number {
  const limits = membersOf(res.getHeader('Cache-Control'))
    .filter((member) => hasDirective(member, 's-maxage'))
    .map((member) => Number(/^s-maxage\s*=\s*"?(\d+)"?$/.exec(member)?.[1] ?? 0));
  return Math.min(...limits) * 1000;
}
