import { AsyncResource } from 'node:async_hooks';
import { warnRepeatedNext, warnUnhandled } from '../core/errors';
import type { Call } from './call';
import { isDone } from './done';
import { answerWithoutHost } from './no-host';
import type { Run } from './run';
import type { NextFunction } from './types';

/** A run's dealings with the host app. A request that is simply answered has none. */
export class Host {
  /** The call that passed the request on to the host. */
  passedBy: Call | undefined = undefined;
  /** The failures that no wrapper handled. The host got the first. */
  reported: unknown[] | undefined = undefined;
  /** The failure that `bubbleErrors` gave back. */
  private bubbled: unknown = undefined;
  /** The async context in which the latest failure arose. */
  private origin: { error: unknown; context: AsyncResource } | undefined = undefined;

  constructor(private readonly run: Run) {}

  /** Whether Express reached this mount by `use`. There, and only there, `next` is `req.next`. */
  get mountedByUse(): boolean {
    const { enclosing, hostReqNext, next, req } = this.run;
    if (hostReqNext === undefined) return false;
    if (hostReqNext === enclosing?.ownReqNext) return enclosing.host.mountedByUse;
    return hostReqNext === next || req.route === undefined;
  }

  /**
   * Whether `next('route')` must mean `next()`. Under `use` Express treats the two alike, so handing
   * it to the host would skip the rest of this chain, guards included, and still run the routes.
   */
  get guardsUse(): boolean {
    return this.run.mount.kind === 'toExpress' && this.mountedByUse;
  }

  /** Whether the host's `next()` leads to routes that this chain guards and has not yet admitted to. */
  get guardsRoutes(): boolean {
    return this.run.mount.kind === 'toExpress' && this.passedBy === undefined && !this.bubbled;
  }

  /** Whether the request has left a `then`, and so the chain's protection. */
  get fellThrough(): boolean {
    return this.run.mount.kind === 'then' && this.passedBy !== undefined;
  }

  /** `call` has reached the end of the mount. */
  pass(call: Call): void {
    if (!this.bubbled) return this.leave(call, undefined);
    warnPassedTwice();
    call.fail(this.bubbled);
  }

  /** Hands the request to the host with nothing, `'route'` or `'router'`. Calls go on waiting. */
  leave(call: Call, signal: unknown): void {
    const { run } = this;
    if (this.reported) return;
    if (this.passedBy !== undefined) return warnPassedTwice();
    this.passedBy = call;
    this.returnReqNext();
    const next = run.mount.kind === 'nested' ? run.hostReqNext : run.next;
    if (next === undefined) answerWithoutHost(run.res, undefined);
    else if (signal) next(signal);
    else next();
  }

  /** Takes a failure from the host's later routes, if the wrappers here are waiting on them. */
  takeBack(error: unknown, next: NextFunction): boolean {
    const { run, passedBy: call } = this;
    if (run.mount.kind !== 'toExpress' || run.state === 'finished' || this.reported) return false;
    if (call === undefined || call.settled || call.error) return false;
    this.passedBy = undefined;
    this.bubbled = error;
    run.next = next;
    run.hostReqNext = run.req.next;
    if (run.ownReqNext) run.req.next = run.ownReqNext;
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

  /** Gives the host a failure that no wrapper handled. It takes only one. */
  fail(error: unknown): void {
    const { next, res } = this.run;
    if (this.reported?.includes(error)) return;
    (this.reported ??= []).push(error);
    if (this.reported.length > 1) return warnUnhandled('A request failed a second time', error);
    try {
      if (this.passedBy === undefined) this.returnReqNext();
      if (next === undefined) answerWithoutHost(res, error);
      else this.atOrigin(error, next);
    } catch (thrown) {
      // Nobody else will answer now. The stack may be full, so this waits for an empty one.
      void Promise.resolve()
        .then(() => {
          warnUnhandled("The host's next() threw", thrown);
          if (!isDone(res, undefined)) answerWithoutHost(res, error);
        })
        .catch((failure) => warnUnhandled('A failed request could not be answered', failure));
    }
  }

  /**
   * A failure whose wrappers have already resumed. The host still takes it, as it would without us,
   * unless that could disturb a reply in progress or a wrapper has given up on the work.
   */
  failLate(error: unknown, givenUp: boolean): void {
    const { next, res, state } = this.run;
    if (this.reported?.includes(error)) return;
    const over = state === 'finished' || isDone(res, undefined);
    if (over && !givenUp && next !== undefined) this.fail(error);
    else warnUnhandled('A request failed when nothing could handle it any more', error);
  }

  private returnReqNext(): void {
    const { run } = this;
    if (run.ownReqNext) run.req.next = run.hostReqNext;
  }
}

function warnPassedTwice(): void {
  warnRepeatedNext(
    'A request was passed on to the host app twice. Express cannot run its later routes again, ' +
      'so the second call was not passed on. To retry routes, put them under chain.then(router).',
  );
}
