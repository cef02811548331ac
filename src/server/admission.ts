/** What a cache must know about who a response is for. */
import type { ServerResponse } from 'node:http';
import { RUN, type Req } from './run';

const ADMISSIONS = Symbol('chainware.admissions');

type Counted = Req & { [ADMISSIONS]?: number };

/** `req` may be an `Object.create(req)` that the wrappers above never see. */
const original = (req: Req, res: ServerResponse): Counted => res.req ?? req;

/** How many times a wrapper tagged `auth` has had a say in this request. */
export const admissions = (req: Req, res: ServerResponse): number =>
  original(req, res)[ADMISSIONS] ?? 0;

export function markAdmitted(req: Req, res: ServerResponse): void {
  original(req, res)[ADMISSIONS] = admissions(req, res) + 1;
}

/**
 * Returns a test of whether the request has since fallen out of the `then` that it is in now. What
 * answers it after that was never put under the chain, and may have guards of its own.
 */
export function watchFallThrough(req: Req): () => boolean {
  let run = req[RUN];
  while (run !== undefined && run.state !== 'current') run = run.earlier;
  const host = run?.host;
  return () => host?.fellThrough === true;
}
