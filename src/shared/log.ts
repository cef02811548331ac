import { inspect } from 'node:util';
import { notify } from './callbacks';
import { aFunction, either, optional } from './options';
import { sanitize } from './redact';
import { withMethods } from './rules';

/** A function, or a logger such as pino, bunyan, winston or `console`. Its `info` stands in for a level that it lacks. */
export type Log<Entry> =
  ((entry: Entry) => unknown) | { info(entry: Entry): unknown; error?(entry: Entry): unknown };

export const LEVELS = ['debug', 'info', 'warn', 'error'] as const;

export type Level = (typeof LEVELS)[number];

/** An error as plain text. Its other fields are left out, since they often hold credentials. */
export interface LoggedError {
  name: string;
  message: string;
  stack?: string;
  /** Such as `ECONNREFUSED`. */
  code?: string;
  /** The message of its `cause`, which is all that tells one failed fetch from another. */
  cause?: string;
}

export const aLog = optional(either(aFunction, withMethods('a logger with info()', 'info')));

/** A message lists this many of an AggregateError's. */
const MAX_INNER_ERRORS = 5;

/** A refused connection to a host with several addresses says nothing but in its inner errors. */
function messageOf(error: unknown): string | undefined {
  const { message, errors } = Object(error) as Record<string, unknown>;
  if (typeof message !== 'string') return undefined;
  if (!Array.isArray(errors) || (message !== '' && (error as Error).name !== 'AggregateError'))
    return message;
  const inner = errors
    .slice(0, MAX_INNER_ERRORS)
    .map((each: unknown) => (Object(each) as Partial<Error>).message ?? each)
    .filter((text) => typeof text === 'string');
  if (errors.length > MAX_INNER_ERRORS) inner.push(`and ${errors.length - MAX_INNER_ERRORS} more`);
  return [message, inner.join('; ')].filter(Boolean).join(': ');
}

/** A line for each frame. The message may be a user's text, so its own line breaks stay escaped. */
function cleanStack(stack: string, message: unknown, clean: typeof sanitize): string {
  const at = typeof message === 'string' ? stack.indexOf(message) : -1;
  const messageEnd = at < 0 ? 0 : at + (message as string).length;
  const [rest = '', ...frames] = stack.slice(messageEnd).split(/\n(?= +at )/);
  return [stack.slice(0, messageEnd) + rest, ...frames].map((line) => clean(line)).join('\n');
}

export function toLoggedError(error: unknown, clean = sanitize): LoggedError {
  const { name, message, stack, cause, code: own } = Object(error) as Record<string, unknown>;
  const text = typeof error === 'string' ? error : messageOf(error);
  const reason = messageOf(cause);
  // fetch keeps the code on its error's cause. A DOMException's is a number that says less than its name.
  const code = typeof own === 'string' ? own : (Object(cause) as { code?: unknown }).code;
  return {
    name: typeof name === 'string' ? clean(name) : 'Error',
    message: clean(text ?? inspect(error, { depth: -1 })),
    ...(typeof stack === 'string' && { stack: cleanStack(stack, message, clean) }),
    ...(typeof code === 'string' && { code: clean(code) }),
    ...(reason !== undefined && { cause: clean(reason) }),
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
  level: Level,
): void {
  notify("logger()'s log", () => {
    if (log === undefined) return console.log(JSON.stringify(entry));
    if (typeof log === 'function') return log(entry);
    const message = summarize(entry);
    const args = (takesMessageApart(log) ? [entry, message] : [{ message, ...entry }]) as [Entry];
    const methods = log as Partial<Record<Level, (entry: Entry) => unknown>>;
    return methods[level] ? methods[level](...args) : log.info(...args);
  });
}
