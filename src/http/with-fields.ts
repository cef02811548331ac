/**
 * Puts `fields` on `req`, and returns it with the type that `next` asks for. Unlike `Object.assign`, it
 * also sets a field that Express has a getter for, such as `query` or `ip`.
 *
 * @example
 * const withStart: Wrapper<{ start: number }> = (next) => (req, res) =>
 *   next(withFields(req, { start: Date.now() }), res);
 */
export function withFields<R extends object, Fields extends object>(
  req: R,
  fields: Fields,
): R & Fields {
  for (const key of Object.keys(fields)) {
    const value = (fields as Record<string, unknown>)[key];
    Object.defineProperty(req, key, {
      value,
      writable: true,
      enumerable: true,
      configurable: true,
    });
  }
  return req as R & Fields;
}
