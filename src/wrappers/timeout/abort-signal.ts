import type { Lifecycle, Req } from '../../engine';
import { slot } from '../../http/request-slots';
import { withFields } from '../../http/with-fields';

const owner = slot<Lifecycle>('signalOwner');

/** One for all requests. V8 takes a getter to be long-lived, and a closure here would keep its request as long. */
const ABORT_SIGNAL: PropertyDescriptor = {
  configurable: true,
  enumerable: true,
  get(this: Req) {
    return (owner.get(this.res ?? this) ?? owner.get(this))?.signal;
  },
  set(this: object, abortSignal: unknown) {
    withFields(this, { abortSignal });
  },
};

/** Adds `req.abortSignal`, which is made only if it is read. */
export function withAbortSignal<R extends Req>(
  req: R,
  lifecycle: Lifecycle,
): R & { abortSignal: AbortSignal } {
  owner.set(req.res ?? req, lifecycle);
  return Object.defineProperty(req, 'abortSignal', ABORT_SIGNAL) as R & {
    abortSignal: AbortSignal;
  };
}
