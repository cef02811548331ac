/**
 * A Request can carry a dispatcher, such as a proxy, but has no public way to read it. Up to Node 22
 * it is under a symbol. Later it is private, and survives only in a copy made from the Request itself.
 */
import { warn } from '../../shared/errors';

export function dispatcherOf(request: Request): RequestInit['dispatcher'] {
  const key = Object.getOwnPropertySymbols(request).find(
    ({ description }) => description === 'dispatcher',
  );
  return key && (Reflect.get(request, key) as RequestInit['dispatcher']);
}

let readable: boolean | undefined;

/** Asked on first use, since making a Request loads fetch. */
export const canReadDispatcher = (): boolean =>
  (readable ??= Boolean(
    dispatcherOf(new Request('http://localhost', { dispatcher: {} as never })),
  ));

/** The Requests that are known to have whatever dispatcher the caller's had. */
export const heirs = new WeakSet<Request>();

/** Those that a chain made from a URL and gave to its transport, which may be another chain. */
export const withoutDispatcher = new WeakSet<Request>();

/** Returns a check of what goes out for a caller's Request whose dispatcher we could not read. It warns once. */
export function watchForLoss(): (sent: Request) => void {
  let warned = false;
  return (sent) => {
    if (warned || heirs.has(sent)) return;
    warned = true;
    warn(
      'CHAINWARE_DISPATCHER_UNREADABLE',
      'An interceptor has replaced a Request that was passed to the client. If that had a dispatcher, ' +
        'such as a proxy, it may have been skipped: this version of Node does not let us read it. ' +
        'Pass it as client(request, { dispatcher }).',
    );
  };
}
