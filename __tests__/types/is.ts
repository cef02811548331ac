type Same<A, B> =
  (<T>() => T extends A ? 1 : 2) extends <T>() => T extends B ? 1 : 2 ? true : false;

/** `is<T>()(value, true)` compiles only if the type of `value` is exactly `T`. */
export declare function is<Expected>(): <Actual>(
  value: Actual,
  same: Same<Actual, Expected>,
) => boolean;
