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

const realNextTick = process.nextTick.bind(process);

/** Runs `task` once the promises that can settle now have, and before any timer or I/O. */
export const afterPromises = (task: () => void): void => soon(() => realNextTick(task));

/** Resolves in the next turn of the event loop. */
export const nextTurn = (): Promise<void> => new NativePromise((resolve) => realImmediate(resolve));
