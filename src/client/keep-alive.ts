/**
 * Node links a Request's signal to its source only weakly. If a Request in the middle of a chain were
 * collected, an abort would never arrive, so each lives as long as what was made from it.
 */
const kept = new WeakMap<object, unknown>();

export function keepAlive<T extends object>(holder: T, source: unknown): T {
  kept.set(holder, [kept.get(holder), source]);
  return holder;
}

export function keepWithBody(response: Response, request: Request): Response {
  if (response.body) keepAlive(response.body, request);
  return response;
}
