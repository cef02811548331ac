import { STATUS_CODES, type ServerResponse } from 'node:http';
import { breakOff, dropBodyHeaders, statusTextOf } from '../server/engine';
import type { HeaderValues } from '../shared/fixed-headers';

/** One bad field of a request, such as `body.items.0.title`. */
export interface FieldError {
  path: string;
  message: string;
}

type Failed = ServerResponse & { err?: unknown };

/** An error that has been answered stays on `res.err`, where `logger` and pino-http look for it. */
export const errorOf = (res: Failed): unknown => res.err;

export function recordError(res: Failed, error: unknown): void {
  res.err ??= error;
}

/** Answers with RFC 9457 problem JSON or, if another answer has begun, breaks the connection. */
export function sendProblem(
  res: ServerResponse,
  status: number,
  detail?: string,
  headers: HeaderValues = {},
  errors?: FieldError[],
): void {
  if (res.headersSent) return breakOff(res);
  const title = STATUS_CODES[status] ?? 'Error';
  const body = JSON.stringify({ type: 'about:blank', title, status, detail, errors });
  dropBodyHeaders(res);
  res.statusCode = status;
  if (statusTextOf(res)) res.statusMessage = title;
  res.setHeader('Cache-Control', 'no-store');
  for (const [name, value] of Object.entries(headers)) res.setHeader(name, value);
  res.setHeader('Content-Type', 'application/problem+json');
  res.setHeader('Content-Length', Buffer.byteLength(body));
  res.end(body);
}
