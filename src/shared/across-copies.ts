/**
 * An app may load two copies of the package, and they have to agree. Both find what they share under
 * these keys, so a change to the shape of anything shared must be an addition.
 */
export const sharedKey = (name: string): symbol => Symbol.for(`chainware.${name}`);

/** The one value of this name in the process. The first copy to ask makes it. */
export function shared<T>(name: string, make: () => T): T {
  const all = globalThis as Record<symbol, T | undefined>;
  return (all[sharedKey(name)] ??= make());
}
