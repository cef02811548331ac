import { inspect } from 'node:util';
import { aFunction, either, optional } from '../core/options';
import { notify } from './callbacks';
import { sanitize } from './redact';
import { withMethods } from './rules';

/** A function, or a logger such as pino, bunyan, winston or `console`. Failures go to its `error`, if it has one. */
export type Log<Entry> =
  ((entry: Entry) => unknown) | { info(entry: Entry): unknown; error?(entry: Entry): unknown };

/** An error as plain text. Its other fields are left out, since they often hold credentials. */
export interface LoggedError {
  name: string;
  message: string;
  stack?: string;
  /** The message of its `cause`, which is all that tells one failed fetch from another. */
  cause?: string;
}

export const aLog = optional(either(aFunction, withMethods('a logger with info()', 'info')));

export function toLoggedError(error: unknown): LoggedError {
  const { name, message, stack, cause } = Object(error) as Record<string, unknown>;
  const { message: reason } = Object(cause) as Record<string, unknown>;
  const text = typeof error === 'string' ? error : message;
  return {
    name: typeof name === 'string' ? sanitize(name) : 'Error',
    message: sanitize(typeof text === 'string' ? text : inspect(error, { depth: -1 })),
    ...(typeof stack === 'string' && { stack: sanitize(stack) }),
    ...(typeof reason === 'string' && { cause: sanitize(reason) }),
  };
}

export const millisecondsSince = (start: number): number =>
  Math.round((performance.now() - start) * 100) / 100;

/** What the entries of both loggers have. */
interface Exchange {
  method: string;
  url: string;
  status?: number;
  durationMs: number;
  error?: LoggedError;
}

const summarize = ({ method, url, status, durationMs, error }: Exchange): string =>
  `${method} ${url} ${status ?? 'failed'} in ${durationMs} ms${error ? `: ${error.message}` : ''}`;

/** pino and bunyan take a message after the fields. Other loggers look for a field of that name. */
const takesMessageApart = (log: object): boolean => 'bindings' in log || 'streams' in log;

/** With no `log`, each entry is a line of JSON on the console. */
export function writeLog<Entry extends Exchange>(
  log: Log<Entry> | undefined,
  entry: Entry,
  failed: boolean,
): void {
  notify("logger()'s log", () => {
    if (log === undefined) return console.log(JSON.stringify(entry));
    if (typeof log === 'function') return log(entry);
    const message = summarize(entry);
    const args = (takesMessageApart(log) ? [entry, message] : [{ message, ...entry }]) as [Entry];
    return failed && log.error ? log.error(...args) : log.info(...args);
  });
}
