import { inspect } from 'node:util';
import { aFunction, either, optional } from '../core/options';
import { notify } from './callbacks';
import { withMethods } from './rules';

/** A function, or a logger such as pino or `console`. Failures go to its `error`, if it has one. */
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

const SECRET_NAME =
  /token|secret|passw|credential|signature|session|authorization|apikey|^code$|(?:^|[^a-z])(?:key|auth|sig|pass|pwd|jwt|sid|otp)(?:$|[^a-z])/;

/** Whether a parameter or a header with this name is likely to hold a credential. */
export function isSecret(name: string): boolean {
  const decoded = name.replace(/%([\da-f]{2})/gi, (_, hex: string) =>
    String.fromCharCode(parseInt(hex, 16)),
  );
  return [decoded, decoded.replace(/([a-z])([A-Z])/g, '$1_$2')].some((spelling) =>
    SECRET_NAME.test(spelling.toLowerCase()),
  );
}

/** Cuts a parameter at its first secret name. Its value may be a URL with parameters of its own. */
function redact(parameter: string): string {
  for (const { 0: start, 1: name = '', index } of parameter.matchAll(/[?&;#]([^?;=]+)=/g)) {
    if (isSecret(name)) return `${parameter.slice(0, index)}${start}REDACTED`;
  }
  return parameter;
}

/** Takes credentials out of any URLs in `text`, and escapes control characters. */
export function sanitize(text: string): string {
  if (/^[\w/.-]*$/.test(text)) return text;
  return text
    .replace(/:\/\/[^/?#\s]*@/g, '://')
    .replace(/[?&;#][^&#\s]*/g, redact)
    .replace(/[\p{Cc}\u2028\u2029\u202a-\u202e\u2066-\u2069]/gu, (character) =>
      character === '\n' ? '\\n' : `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`,
    );
}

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

/** With no `log`, each entry is a line of JSON on the console. */
export function writeLog<Entry>(log: Log<Entry> | undefined, entry: Entry, failed: boolean): void {
  notify("logger()'s log", () => {
    if (log === undefined) return console.log(JSON.stringify(entry));
    if (typeof log === 'function') return log(entry);
    return failed && log.error ? log.error(entry) : log.info(entry);
  });
}
