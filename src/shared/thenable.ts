import { NativePromise } from './natives';

export function isThenable(value: unknown): value is PromiseLike<unknown> {
  return typeof (value as Partial<PromiseLike<unknown>> | null | undefined)?.then === 'function';
}

/** Passes `value` to `use`: at once if it is there, later if it is a promise. */
export function andThen<T>(value: T | PromiseLike<T>, use: (value: T) => unknown): unknown {
  return isThenable(value) ? NativePromise.resolve(value).then(use) : use(value);
}

/** Follows `promise` as `await` would, without calling a `then` of its own if it is a real one. */
export function whenSettled(
  promise: PromiseLike<unknown>,
  onDone: (() => unknown) | undefined,
  onFailure: (error: unknown) => unknown,
): Promise<unknown> {
  return NativePromise.prototype.then.call(NativePromise.resolve(promise), onDone, onFailure);
}
