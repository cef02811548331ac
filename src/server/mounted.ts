import type { Link } from '../core/annotations';

/** What a function that `then` or `toExpress` returned was built from. */
export interface Blueprint {
  readonly wrappers: readonly Link[];
  /** Absent for `toExpress`. */
  readonly handler?: object;
  /** The identity of the build. */
  readonly mount?: object;
}

/** What `annotate` said of plain middleware. */
export interface Mark {
  readonly name: string;
  readonly tags: readonly string[];
  readonly original: object;
}

/**
 * An enumerable property with a string for its key is what tracing agents carry over when they wrap a
 * function. A second copy of the package finds it too.
 */
function property<T>(
  key: string,
): [(fn: unknown) => T | undefined, <F extends object>(fn: F, value: T) => F] {
  return [
    (fn) => (typeof fn === 'function' ? (Reflect.get(fn, key) as T | undefined) : undefined),
    (fn, value) => Object.assign(fn, { [key]: value }),
  ];
}

export const [blueprintOf, setBlueprint] = property<Blueprint>('chainware.blueprint');
export const [markOf, setMark] = property<Mark>('chainware.mark');
