import { NativePromise } from './natives';

export function isThenable(value: unknown): value is PromiseLike<unknown> {
  return typeof (value as Partial<PromiseLike<unknown>> | null | undefined)?.then === 'function';
}

/** Passes `value` to `use`: at once if it is there, later if it is a promise. */
export function andThen<T>(value: T | PromiseLike<T>, use: (value: T) => unknown): unknown {
  return isThenable(value) ? NativePromise.resolve(value).then(use) : use(value);
}
