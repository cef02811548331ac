import type { ServerResponse } from 'node:http';
import { soon } from '../shared/natives';
import { headerCheckpoint } from './headers';
import type { Method } from './patch';

const SETTERS = ['setHeader', 'appendHeader', 'removeHeader'];

/** Calls `before` each time that the status is about to be set. HTTP/2 has a setter of its own, which stays. */
function watchStatus(res: ServerResponse, before: () => void): void {
  const inner =
    Object.getOwnPropertyDescriptor(res, 'statusCode') ??
    Object.getOwnPropertyDescriptor(Object.getPrototypeOf(res), 'statusCode');
  let value = res.statusCode;
  Object.defineProperty(res, 'statusCode', {
    configurable: true,
    enumerable: true,
    get: () => (inner?.get ? (inner.get.call(res) as number) : value),
    set(given: number) {
      before();
      inner?.set?.call(res, given);
      value = given;
    },
  });
}

/**
 * Call it when a held reply has ended. Its status and headers can still change, since wrappers may edit
 * them. Only the write that follows shows that a change was the start of a second reply, as in
 * `res.status(404).json(...)`. The returned function, called then, undoes the change.
 */
export function keepFirstReply(res: ServerResponse): () => void {
  const first = res.statusCode;
  /** What the code that is running now has changed. */
  let change: { undo: () => void; hasStatus: boolean } | undefined;

  function beforeChange(): NonNullable<typeof change> {
    if (change === undefined) soon(() => (change = undefined));
    return (change ??= { undo: headerCheckpoint(res), hasStatus: false });
  }

  const methods = res as unknown as Record<string, Method | undefined>;
  for (const name of SETTERS) {
    const method = methods[name];
    if (method) methods[name] = (...args) => (beforeChange(), method.apply(res, args));
  }
  watchStatus(res, () => (beforeChange().hasStatus = true));

  return () => {
    const hadStatus = change?.hasStatus;
    change?.undo();
    // A reply such as `res.status(404).render(...)` has set its status in an earlier turn.
    if (!hadStatus) res.statusCode = first;
  };
}
