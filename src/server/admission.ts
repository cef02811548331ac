import type { IncomingMessage, ServerResponse } from 'node:http';

const ADMITTED = Symbol('chainware.admitted');

type Marked = IncomingMessage & { [ADMITTED]?: true };

/** Records that a wrapper tagged `auth` has had a say in this request. */
export function markAdmitted(req: Marked, res: ServerResponse): void {
  req[ADMITTED] = true;
  // `req` may be an `Object.create(req)` that the wrappers above never see.
  const original = res.req as Marked | undefined;
  if (original) original[ADMITTED] = true;
}

export const wasAdmitted = (req: Marked): boolean => req[ADMITTED] === true;
