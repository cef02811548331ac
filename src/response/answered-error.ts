import type { ServerResponse } from 'node:http';

/** An error that has been answered stays on `res.err`, where `logger` and pino-http look for it. */
export const errorOf = (res: ServerResponse): unknown => (res as { err?: unknown }).err;

export function recordError(res: ServerResponse, error: unknown): void {
  (res as { err?: unknown }).err ??= error;
}
