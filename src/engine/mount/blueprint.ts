import { BLUEPRINT, type Link } from '../../shared/annotations';

/** A chain that others were made from. */
export interface Origin {
  readonly names: readonly string[];
}

/** What a function that `then` or `toExpress` returned was built from. */
export interface Blueprint {
  readonly wrappers: readonly Link[];
  /** Absent for `toExpress`. */
  readonly handler?: object;
  /** The stacks that it runs. */
  readonly origins?: readonly Origin[];
  /** Where `on` has mounted it, if `on` has. */
  readonly under?: 'use' | 'group' | 'route';
  /** Whether it has all of its route's steps for a method, so that nothing later in the route runs. */
  readonly endsRoute?: boolean;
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

export const [blueprintOf, setBlueprint] = property<Blueprint>(BLUEPRINT);
export const [markOf, setMark] = property<Mark>('chainware.mark');
