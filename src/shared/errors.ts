import { inspect } from 'node:util';
import { runInThisContext } from 'node:vm';
import { isThenable } from './thenable';

/** Express reads a falsy value as success, and `'route'` and `'router'` as orders to go elsewhere. */
export const isFailure = (signal: unknown): boolean =>
  Boolean(signal) && signal !== 'route' && signal !== 'router';

/** Makes a thrown value one that nothing can take for success. */
export function toFailure(thrown: unknown): unknown {
  return isFailure(thrown)
    ? thrown
    : new Error(`chainware: failed with ${inspect(thrown)} instead of an Error`, { cause: thrown });
}

/** A short description of a value that was not what we asked for. It never shows a string's text. */
export function describe(value: unknown): string {
  if (value === null || value === undefined) return String(value);
  if (typeof value === 'number' || typeof value === 'boolean') return String(value);
  if (Array.isArray(value)) return 'an array';
  if (isThenable(value) && !('extend' in value)) return 'a promise';
  return typeof value === 'object' ? 'an object' : `a ${typeof value}`;
}

/** The error for a misuse of the API. */
export const toMistake = (message: string, cause?: unknown): TypeError =>
  new TypeError(`chainware: ${message}`, cause === undefined ? undefined : { cause });

export function mistake(message: string, cause?: unknown): never {
  throw toMistake(message, cause);
}

const UNHANDLED = 'CHAINWARE_UNHANDLED_ERROR';

/** docs/reference/warnings.md has the cause and the cure of each. */
type WarningCode =
  | 'CHAINWARE_DISPATCHER_UNREADABLE'
  | 'CHAINWARE_DOCUMENT_INEXACT'
  | 'CHAINWARE_LIKELY_MISTAKE'
  | 'CHAINWARE_NAMES_LOST'
  | 'CHAINWARE_OLD_COPY'
  | 'CHAINWARE_PATTERN_INSIDE_MOUNT'
  | 'CHAINWARE_REPEATED_NEXT'
  | 'CHAINWARE_REPLY_MISMATCH'
  | 'CHAINWARE_ROUTES_LEFT_OUT'
  | 'CHAINWARE_STACK_RUNS_TWICE'
  | typeof UNHANDLED
  | 'CHAINWARE_WORK_ABANDONED';

export function warn(
  code: WarningCode,
  message: string,
  more?: { cause: unknown; detail: unknown },
): void {
  const emit = (Type: ErrorConstructor): void =>
    process.emitWarning(Object.assign(new Type(message), { name: 'ChainwareWarning', code }, more));
  try {
    emit(Error);
  } catch {
    // In a sandbox such as Jest's, `Error` is not the one that Node accepts.
    emit(runInThisContext('Error') as ErrorConstructor);
  }
}

/** Reports an error that nobody can take, as a process warning whose `cause` is the error. */
export function warnUnhandled(context: string, error: unknown): void {
  const { message, stack } = Object(error) as Record<string, unknown>;
  const text = typeof message === 'string' ? message : inspect(error);
  warn(UNHANDLED, `${context}: ${text}`, { cause: error, detail: stack });
}
