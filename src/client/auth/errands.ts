/**
 * An errand is a run of the user's `token()` or `refresh()`. A call that it makes through the same
 * client must not wait for the errand, nor for the request that is waiting for it.
 */
import { AsyncLocalStorage } from 'node:async_hooks';
import { shared } from '../../core/registry';
import { isThenable } from '../../core/thenable';

interface Errand {
  readonly owner: object;
  readonly kind: 'token' | 'refresh';
  /** A timer that the errand started may outlive it, and is then on no errand. */
  over: boolean;
}

const state = shared('errands', () => ({
  storage: new AsyncLocalStorage<readonly Errand[]>(),
  open: 0,
}));

/** Those that the calling code is on. */
export const errands = (): Errand[] => state.storage.getStore()?.filter(({ over }) => !over) ?? [];

export function runErrand<T>(owner: object, kind: Errand['kind'], run: () => T): T {
  const errand: Errand = { owner, kind, over: false };
  const end = (): void => {
    errand.over = true;
    // On Node 20 and 22, a storage that is in use slows every promise in the process.
    if (--state.open === 0) state.storage.disable();
  };
  let result: T | undefined;
  state.open += 1;
  try {
    return (result = state.storage.run([...errands(), errand], run));
  } finally {
    if (isThenable(result)) result.then(end, end);
    else end();
  }
}
