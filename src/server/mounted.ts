import type { Link } from '../core/annotations';

/** What a function that `then` or `toExpress` returned was built from. */
export interface Blueprint {
  readonly wrappers: readonly Link[];
  /** Absent for `toExpress`. */
  readonly handler?: object;
  /** The identity of the build. */
  readonly mount?: object;
}

/**
 * An enumerable property with a string for its key is what tracing agents carry over when they wrap a
 * function. A second copy of the package finds it too.
 */
const KEY = 'chainware.blueprint';

export const blueprintOf = (value: unknown): Blueprint | undefined =>
  typeof value === 'function' ? (value as { [KEY]?: Blueprint })[KEY] : undefined;

export const setBlueprint = <F extends object>(fn: F, blueprint: Blueprint): F =>
  Object.assign(fn, { [KEY]: blueprint });
