import { warnUnhandled } from './errors';
import { isThenable } from './thenable';

/** Calls a user's observer, such as a log function, whose failure must not become the request's. */
export function notify(what: string, call: () => unknown): void {
  const warn = (error: unknown): void => warnUnhandled(`${what} failed`, error);
  try {
    const result = call();
    if (isThenable(result)) result.then(undefined, warn);
  } catch (error) {
    warn(error);
  }
}
