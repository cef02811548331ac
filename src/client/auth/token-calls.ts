/**
 * A token call is a run of the user's `token()` or `refresh()`. A request that it makes through the same
 * client must not wait for it, nor for the request that is waiting for it.
 */
import { AsyncLocalStorage } from 'node:async_hooks';
import { shared } from '../../shared/across-copies';
import { isThenable } from '../../shared/thenable';

interface TokenCall {
  readonly owner: object;
  readonly kind: 'token' | 'refresh';
  /** A timer that it started may outlive it, and is then no part of it. */
  over: boolean;
}

const state = shared('errands', () => ({
  storage: new AsyncLocalStorage<readonly TokenCall[]>(),
  open: 0,
}));

/** Those that the calling code is in. */
export const tokenCalls = (): TokenCall[] =>
  state.storage.getStore()?.filter(({ over }) => !over) ?? [];

export function runTokenCall<T>(owner: object, kind: TokenCall['kind'], run: () => T): T {
  const call: TokenCall = { owner, kind, over: false };
  const end = (): void => {
    call.over = true;
    // On Node 20 and 22, a storage that is in use slows every promise in the process.
    if (--state.open === 0) state.storage.disable();
  };
  let result: T | undefined;
  state.open += 1;
  try {
    return (result = state.storage.run([...tokenCalls(), call], run));
  } finally {
    if (isThenable(result)) result.then(end, end);
    else end();
  }
}
