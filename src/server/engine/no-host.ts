import { STATUS_CODES, type ServerResponse } from 'node:http';
import { warnUnhandled } from '../../core/errors';
import { statusOf } from '../error-kinds';
import { breakOff, dropBodyHeaders, statusTextOf } from '../response/replace';
import { lifecycleOf } from './state';

/** Does a host's last duty on a bare server: 404 for falling through, or the error's status. */
export function answerWithoutHost(res: ServerResponse, error: unknown): void {
  const status = error ? (statusOf(error) ?? 500) : 404;
  if (error && (status >= 500 || res.headersSent)) {
    warnUnhandled('A request failed and there is no error handler', error);
  }
  lifecycleOf(res).workEnded();
  if (res.headersSent) return error ? breakOff(res) : undefined;
  const text = STATUS_CODES[status] ?? 'Error';
  // A stand-in may have no headers.
  if (typeof res.getHeaderNames === 'function') {
    dropBodyHeaders(res);
    res.setHeader('Content-Type', 'text/plain; charset=utf-8');
    res.setHeader('Content-Length', Buffer.byteLength(text));
  }
  res.statusCode = status;
  if (statusTextOf(res)) res.statusMessage = text;
  res.end(text);
}
