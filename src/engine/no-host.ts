import { STATUS_CODES, type ServerResponse } from 'node:http';
import { headersFor, statusFor } from '../http/errors';
import { breakOff, dropBodyHeaders, statusTextOf } from '../http/replace-response';
import { slot } from '../http/request-slots';
import { warnUnhandled } from '../shared/errors';
import { lifecycleOf } from './state';

/**
 * With no host, the URL as the server's own chain last saw it. It is the full path, rewritten or not,
 * also where a Connect app further in has cut a prefix off `req.url`.
 */
export const urlWithoutHost = slot<string>('urlWithoutHost');

/**
 * Answers as Express's final handler would, where there is no host: 404 for falling through, or the error's
 * status.
 */
export function answerWithoutHost(res: ServerResponse, error: unknown): void {
  const status = error ? statusFor(error, res) : 404;
  if (error && (status >= 500 || res.headersSent)) {
    warnUnhandled('A request failed and there is no error handler', error);
  }
  lifecycleOf(res).workEnded();
  if (res.headersSent) return error ? breakOff(res) : undefined;
  const text = STATUS_CODES[status] ?? 'Error';
  // A mock response may have no header methods.
  if (typeof res.getHeaderNames === 'function') {
    dropBodyHeaders(res);
    for (const [name, value] of Object.entries(headersFor(error))) res.setHeader(name, value);
    res.setHeader('Content-Type', 'text/plain; charset=utf-8');
    res.setHeader('Content-Length', Buffer.byteLength(text));
  }
  res.statusCode = status;
  if (statusTextOf(res)) res.statusMessage = text;
  res.end(text);
}
