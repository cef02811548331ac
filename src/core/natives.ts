/**
 * Apps replace the global `Promise`, and tests fake the timers, `queueMicrotask` and `nextTick`.
 * Whatever delivers an error uses these instead.
 */
import timers from 'node:timers';

/** What `await` uses, whatever the global is. */
export const NativePromise = (async () => {})().constructor as PromiseConstructor;

export const { setTimeout: realTimeout, setImmediate: realImmediate } = timers;

/** Runs `task` once the stack is empty. */
export const soon = (task: () => void): void => void NativePromise.resolve().then(task);
