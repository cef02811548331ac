import {
  aLog,
  millisecondsSince,
  toLoggedError,
  writeLog,
  type Log,
  type LoggedError,
} from '../shared/log';
import { checkOptions } from '../shared/options';
import { sanitize } from '../shared/redact';
import { stock } from './call/layers';
import type { Interceptor } from './types';

export interface LogEntry {
  method: string;
  /** With credentials redacted. */
  url: string;
  /** Absent if there was no response. */
  status?: number;
  /** Until the response's headers arrived. */
  durationMs: number;
  error?: LoggedError;
}

export type LoggerOptions = { log?: Log<LogEntry> };

/** Writes one entry for each request that passes it; by default, a line of JSON on the console. */
export function logger(options: LoggerOptions = {}): Interceptor {
  checkOptions('logger', options, { log: aLog });
  const { log } = options;
  return stock('logger', (next) => async (request) => {
    const start = performance.now();
    const write = (result: Pick<LogEntry, 'status' | 'error'>): void => {
      const { method, url } = request;
      writeLog(
        log,
        { method, url: sanitize(url), ...result, durationMs: millisecondsSince(start) },
        'error' in result ? 'error' : 'info',
      );
    };
    try {
      const response = await next(request);
      write({ status: response.status });
      return response;
    } catch (error) {
      write({ error: toLoggedError(error) });
      throw error;
    }
  });
}
