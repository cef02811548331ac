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

function warn(message: string, fields: { code: string; cause?: unknown; detail?: unknown }): void {
  const emit = (Type: ErrorConstructor): void =>
    process.emitWarning(Object.assign(new Type(message), { name: 'ChainwareWarning' }, fields));
  try {
    emit(Error);
  } catch {
    // In a sandbox such as Jest's, `Error` is not the one that Node accepts.
    emit(runInThisContext('Error') as ErrorConstructor);
  }
}

/** Warns that `next` was called once more than can be honoured. */
export function warnRepeatedNext(message: string): void {
  warn(message, { code: 'CHAINWARE_REPEATED_NEXT' });
}

/** Warns of a set-up that is most likely wrong. */
export function warnLikelyMistake(message: string): void {
  warn(message, { code: 'CHAINWARE_LIKELY_MISTAKE' });
}

/** Warns that the API's document says less than it should, or something that requests will not find. */
export function warnInexactDocument(message: string): void {
  warn(message, { code: 'CHAINWARE_DOCUMENT_INEXACT' });
}

/** Warns that one stack runs twice for a request. */
export function warnStackRunsTwice(message: string): void {
  warn(message, { code: 'CHAINWARE_STACK_RUNS_TWICE' });
}

/** Warns that a wait for work that had outlived its connection has reached its bound. */
export function warnWorkAbandoned(message: string): void {
  warn(message, { code: 'CHAINWARE_WORK_ABANDONED' });
}

/** Warns that a path pattern seems to have been written without its mount path. */
export function warnPatternInsideMount(message: string): void {
  warn(message, { code: 'CHAINWARE_PATTERN_INSIDE_MOUNT' });
}

/** Warns that the API's document lacks some routes. */
export function warnLeftOut(message: string): void {
  warn(message, { code: 'CHAINWARE_ROUTES_LEFT_OUT' });
}

/** Warns that a version which cannot work beside this one is loaded too. */
export function warnOldCopy(message: string): void {
  warn(message, { code: 'CHAINWARE_OLD_COPY' });
}

/** Warns that a Request's dispatcher may have been skipped. */
export function warnDispatcherUnreadable(message: string): void {
  warn(message, { code: 'CHAINWARE_DISPATCHER_UNREADABLE' });
}

/** Warns that a minifier has changed the names that the audit goes by. */
export function warnNamesLost(message: string): void {
  warn(message, { code: 'CHAINWARE_NAMES_LOST' });
}

/** Warns that a reply does not follow its schema. */
export function warnReplyMismatch(message: string): void {
  warn(message, { code: 'CHAINWARE_REPLY_MISMATCH' });
}

/** Reports an error that nobody can take, as a process warning whose `cause` is the error. */
export function warnUnhandled(context: string, error: unknown): void {
  const { message, stack } = Object(error) as Record<string, unknown>;
  const text = typeof message === 'string' ? message : inspect(error);
  warn(`${context}: ${text}`, { code: 'CHAINWARE_UNHANDLED_ERROR', cause: error, detail: stack });
}
