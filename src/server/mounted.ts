import type { Link } from '../core/annotations';

/** What a function that `then` or `toExpress` returned was built from. */
export interface Blueprint {
  readonly wrappers: readonly Link[];
  /** Absent for `toExpress`. */
  readonly handler?: object;
}

export const blueprints = new WeakMap<object, Blueprint>();
