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
 * Call this when a held reply has ended. Wrappers may still edit its status and headers, but a second reply,
 * such as `res.status(404).json(...)`, must not. Only the write that follows tells the two apart. Call the
 * returned function at that write, to undo the second reply's changes.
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
