import { isThenable, whenSettled } from './thenable';

/** `try { await run() } catch ...` that stays synchronous when `run` is. */
export function tryMaybeAsync(
  run: () => unknown,
  onDone: (() => unknown) | undefined,
  onFailure: (error: unknown) => unknown,
): unknown {
  let result: unknown;
  try {
    result = run();
  } catch (error) {
    return onFailure(error);
  }
  return isThenable(result)
    ? whenSettled(result, onDone && (() => onDone()), onFailure)
    : onDone?.();
}

/** `try { await run() } finally ...` in the same way. `cleanUp` is shown the failure, if any. */
export const finallyMaybeAsync = (
  run: () => unknown,
  cleanUp: (error?: unknown) => void,
): unknown =>
  tryMaybeAsync(run, cleanUp, (error) => {
    cleanUp(error);
    throw error;
  });
