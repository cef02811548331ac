/**
 * Settles as `work` does, or rejects with the signal's reason as soon as it is aborted. What `work`
 * gives after that goes to `onLate`.
 */
export function unlessAborted<T>(
  signal: AbortSignal,
  work: Promise<T>,
  onLate?: (value: T) => void,
): Promise<T> {
  return new Promise((resolve, reject) => {
    const abort = (): void => reject(signal.reason);
    if (signal.aborted) abort();
    signal.addEventListener('abort', abort);
    work.then(
      (value) => {
        signal.removeEventListener('abort', abort);
        if (signal.aborted) onLate?.(value);
        resolve(value);
      },
      (error) => {
        signal.removeEventListener('abort', abort);
        reject(error);
      },
    );
  });
}

/** Waits `ms`, or for `work` if that is sooner. An abort ends the wait. */
export async function wait<T>(
  ms: number,
  signal: AbortSignal,
  work?: Promise<T>,
): Promise<T | undefined> {
  let timer: NodeJS.Timeout | undefined;
  const elapsed = new Promise<undefined>((resolve) => (timer = setTimeout(resolve, ms, undefined)));
  try {
    return await unlessAborted(signal, work ? Promise.race([work, elapsed]) : elapsed);
  } finally {
    clearTimeout(timer);
  }
}
