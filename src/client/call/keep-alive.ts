/**
 * Node links a Request's signal to its source only weakly. If a Request in the middle of a chain were
 * collected, an abort would never arrive, so each lives as long as what was made from it.
 */
const KEPT = Symbol('chainware.kept');

export function keepAlive<T extends object>(holder: T, source: unknown): T {
  if (!Object.hasOwn(holder, KEPT)) Reflect.defineProperty(holder, KEPT, { value: [] });
  (holder as { [KEPT]?: unknown[] })[KEPT]?.push(source);
  return holder;
}

export function keepWithBody(response: Response, request: Request): Response {
  if (response.body) keepAlive(response.body, request);
  return response;
}
