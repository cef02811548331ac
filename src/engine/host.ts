import { AsyncResource } from 'node:async_hooks';
import { isDone } from '../http/response-state';
import { warn, warnUnhandled } from '../shared/errors';
import { NativePromise } from '../shared/natives';
import type { NextFunction } from '../types/handlers';
import { HOST } from './answered-by';
import { answerWithoutHost } from './no-host';
import type { Placement } from './placement';
import type { ReqNext } from './req-next';
import { mayStartLayer, RequestState } from './state';
import { Trace } from './trace';
import type { Label, Mount, Req, Res } from './types';

/** What `Host` needs of the call that passes a request on to the host. */
export interface Passer {
  readonly settled: boolean;
  readonly error: unknown;
  fail(error: unknown): void;
  trace(label: Label, req: Req): Trace | undefined;
}

/** What `Host` needs of a run. */
export interface Guest {
  readonly mount: Mount;
  readonly req: Req;
  readonly res: Res;
  readonly reqNext: ReqNext;
  readonly shared: RequestState;
  readonly finished: boolean;
}

const HOST_LABEL: Label = { name: HOST, tags: [] };

/** Gives a run's request, or its error, back to the host. It does nothing for a request that the chain answers. */
export class Host {
  /** The call that passed the request on to the host. */
  private passedBy: Passer | undefined = undefined;
  /** The failures that no wrapper handled. The host got the first. */
  private readonly reported: unknown[] = [];
  /** The failure that `bubbleErrors` gave back. */
  private bubbled: unknown = undefined;
  /** A `next('route')` that waits for the end of the chain. */
  private postponed: 'route' | undefined = undefined;
  /** The async context in which the latest failure arose. */
  private origin: { error: unknown; context: AsyncResource } | undefined = undefined;

  constructor(
    private readonly guest: Guest,
    readonly placement: Placement,
    private next: NextFunction | undefined,
  ) {}

  get wasPassedTo(): boolean {
    return this.passedBy !== undefined;
  }

  /** Whether the request is with the host: passed on, or failed. */
  get hasRequest(): boolean {
    return this.wasPassedTo || this.reported.length > 0;
  }

  wasGiven(error: unknown): boolean {
    return this.reported.includes(error);
  }

  /**
   * Whether calling the host's `next()` now would open routes that this chain guards, before the chain has
   * let the request through.
   */
  get guardsRoutes(): boolean {
    return this.guest.mount.kind === 'toExpress' && !this.wasPassedTo && !this.bubbled;
  }

  /** Whether the request has left a `then`, and so the chain's protection. */
  get fellThrough(): boolean {
    return this.guest.mount.kind === 'then' && this.wasPassedTo;
  }

  /**
   * Whether `signal` may leave the chain at once. Under `use`, Express reads `'route'` as `next()`, so
   * it would skip the rest of this chain, guards included, and still run the routes.
   */
  letsOut(signal: unknown): boolean {
    if (signal !== 'route') return signal === 'router';
    const { mount, reqNext } = this.guest;
    if (mount.inRoute !== undefined) return mount.inRoute;
    return mount.kind !== 'toExpress' || reqNext.hosts === undefined || this.placement.inRoute;
  }

  /**
   * Remembers a `next('route')` that `letsOut` has refused. It is passed on after the rest of the chain, in
   * case the mount is in a route.
   */
  postponeRoute(): void {
    if (!this.placement.underUse) this.postponed = 'route';
  }

  /** `call` has reached the end of the mount. */
  pass(call: Passer): void {
    if (!this.bubbled) return this.leave(call, this.postponed);
    warnPassedTwice();
    call.fail(this.bubbled);
  }

  /**
   * Calls the host's `next` with nothing, `'route'` or `'router'`. This run's calls go on waiting for the
   * response.
   */
  leave(call: Passer, signal: unknown): void {
    const { mount, req, res, reqNext } = this.guest;
    const { lifecycle, answerer } = this.guest.shared;
    if (this.reported.length > 0) return;
    if (this.wasPassedTo) return warnPassedTwice();
    if (!mayStartLayer(this.guest.shared, res)) return lifecycle.workEnded();
    this.passedBy = call;
    reqNext.giveBack();
    lifecycle.passedOn(res);
    answerer.reached(HOST);
    const next = mount.kind === 'nested' ? reqNext.hosts : this.next;
    if (next === undefined) return answerWithoutHost(res, undefined);
    const trace = call.trace(HOST_LABEL, req);
    const args = signal ? [signal] : mount.endsRoute ? ['route'] : [];
    if (trace) trace.run(next, ...args);
    else next(...args);
  }

  /**
   * For `bubbleErrors`: takes an error from the host's later routes, if this run's wrappers are still
   * waiting on those.
   */
  takeBack(error: unknown, next: NextFunction): boolean {
    const { mount, req, reqNext, finished } = this.guest;
    const call = this.passedBy;
    if (mount.kind !== 'toExpress' || finished || this.reported.length > 0) return false;
    if (call === undefined || call.settled || call.error) return false;
    this.passedBy = undefined;
    this.bubbled = error;
    this.next = next;
    reqNext.hosts = req.next;
    reqNext.borrow();
    call.fail(error);
    return true;
  }

  noteFailure(error: unknown): void {
    if (this.origin?.error === error) return;
    this.origin = { error, context: new AsyncResource('chainware.failure') };
  }

  /** Runs `handle` where `error` arose, as Express would, so that `AsyncLocalStorage` carries over. */
  atOrigin(error: unknown, handle: (error: unknown) => void): void {
    const { origin } = this;
    if (origin !== undefined && origin.error === error) {
      origin.context.runInAsyncScope(handle, undefined, error);
    } else handle(error);
  }

  /** Gives the host an error that no wrapper has handled. A second one becomes a warning. */
  fail(error: unknown): void {
    const { res, reqNext } = this.guest;
    if (this.reported.includes(error)) return;
    this.reported.push(error);
    if (this.reported.length > 1) return warnUnhandled('A request failed a second time', error);
    this.guest.shared.lifecycle.failed(error);
    try {
      if (!this.wasPassedTo) reqNext.giveBack();
      if (this.next === undefined) answerWithoutHost(res, error);
      else this.atOrigin(error, this.next);
    } catch (thrown) {
      // The host's `next` has thrown, so we must answer. That may be a stack overflow, so wait a microtask for
      // an empty stack.
      void NativePromise.resolve()
        .then(() => {
          warnUnhandled("The host's next() threw", thrown);
          if (!isDone(res, undefined)) answerWithoutHost(res, error);
        })
        .catch((failure) => warnUnhandled('A failed request could not be answered', failure));
    }
  }

  /**
   * Reports an error that came after its call had settled. The host still gets it, as it would in plain
   * Express. It becomes a warning if a reply is in progress, or if a wrapper has `givenUp` on the work.
   */
  failLate(error: unknown, givenUp: boolean): void {
    if (this.reported.includes(error) || this.guest.shared.lifecycle.isFromCut(error)) return;
    const over = this.guest.finished || isDone(this.guest.res, undefined);
    if (over && !givenUp && this.next !== undefined) this.fail(error);
    else warnUnhandled('A request failed when nothing could handle it any more', error);
  }
}

function warnPassedTwice(): void {
  warn(
    'CHAINWARE_REPEATED_NEXT',
    'A request was passed on to the host app twice. Express cannot run its later routes again, ' +
      'so the second call was not passed on. To retry routes, put them under chain.then(router).',
  );
}
