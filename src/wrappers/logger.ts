import type { ServerResponse } from 'node:http';
import { checkOptions } from '../core/options';
import { isSent, onClose, slot } from '../server/engine';
import type { Wrapper } from '../server/types';
import {
  aLog,
  millisecondsSince,
  sanitize,
  toLoggedError,
  writeLog,
  type Log,
  type LoggedError,
} from '../shared/log';
import { always } from './after';
import { errorOf } from './problem';
import { Observer } from './response/observe';
import { stock } from './stock';

export interface LogEntry {
  method: string;
  /** The original URL, with credentials redacted. */
  url: string;
  /** 499 if the client hung up before anything was written. */
  status: number;
  bytes: number;
  durationMs: number;
  requestId?: string;
  /** Whether the connection closed before the response was complete. */
  aborted: boolean;
  error?: LoggedError;
}

export interface LoggerOptions {
  /** Default: a line of JSON on the console. */
  log?: Log<LogEntry>;
}

/** Set on a response while its entry has yet to be written. */
const open = slot<boolean>('logged');

export const isLogged = (res: ServerResponse): boolean => open.get(res) === true;

/**
 * Writes one entry for each request, when it is over.
 *
 * @example
 * new Chain(requestId(), logger({ log: pino() }));
 */
export function logger(options: LoggerOptions = {}): Wrapper {
  checkOptions('logger', options, { log: aLog });
  const { log } = options;

  const wrapper: Wrapper = (next) => (req, res) => {
    const start = performance.now();
    const { method } = req;
    const url = req.originalUrl ?? req.url;
    const seen = new Observer(res);
    open.set(res, true);

    const write = (thrown: unknown): void => {
      const { id } = req as { id?: unknown };
      const error = thrown ?? errorOf(res);
      const entry: LogEntry = {
        method: sanitize(method),
        url: sanitize(url),
        status: seen.status,
        bytes: seen.bytes,
        durationMs: millisecondsSince(start),
        requestId: typeof id === 'string' || typeof id === 'number' ? sanitize(`${id}`) : undefined,
        aborted: seen.aborted,
      };
      if (error !== undefined) entry.error = toLoggedError(error);
      open.set(res, false);
      writeLog(log, entry, error !== undefined && (entry.status >= 500 || entry.aborted));
    };

    // After a failure, or with bytes still buffered, the status or a hang-up is yet to come.
    const finish = (thrown?: unknown): void => {
      if (isSent(res)) write(thrown);
      else onClose(res, () => write(thrown));
    };

    return always(() => next(req, res), finish);
  };
  return stock(wrapper, { name: 'logger' });
}
