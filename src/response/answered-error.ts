import type { ServerResponse } from 'node:http';

type Failed = ServerResponse & { err?: unknown };

/** An error that has been answered stays on `res.err`, where `logger` and pino-http look for it. */
export const errorOf = (res: Failed): unknown => res.err;

export function recordError(res: Failed, error: unknown): void {
  res.err ??= error;
}
