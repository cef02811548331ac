import { explainLateHeader, isOverflow } from '../http/errors';
import { currentHold, isDone, onDone, type Hold } from '../http/response-state';
import { toFailure } from '../shared/errors';
import { isThenable, whenSettled } from '../shared/thenable';
import type { Host } from './host';
import { NextPromise, type Holder } from './next-promise';
import type { ReqNext } from './req-next';
import { RequestState } from './state';
import { StrayNext } from './stray-next';
import { isTracing, Trace } from './trace';
import type { Label, Mount, Req, Res } from './types';

/** One built layer: a wrapper's handler, or a list of Express functions. */
export interface Layer {
  readonly mount: Mount;
  readonly index: number;
  /** Absent for a list, where each function has a label of its own. */
  readonly label: Label | undefined;
  /** Whether the layer begins with a wrapper or a function that is tagged `auth`. */
  readonly startsAuthGuard: boolean;
  /**
   * Set on a list with no wrapper above it. The host then gets an error from inside `next(error)`, as in
   * Express.
   */
  readonly tellsHost: boolean;
  readonly strayNext: StrayNext;
  readonly code: (call: Call, req: Req, res: Res) => unknown;
}

/** What a call needs of its run. */
export interface Scope {
  readonly host: Host;
  readonly shared: RequestState;
  readonly reqNext: ReqNext;
  /** Records `req.url`, just before a layer or a function gets the request. */
  noteUrl(): void;
}

/** Who waits for a call after its gate has returned: the caller's `NextPromise`, or the mount's own promise. */
export interface Waiter {
  succeed(): void;
  fail(error: unknown): void;
}

/**
 * One layer's part in one request: the state machine behind rules 2 to 5 of the contract, which
 * docs/internals.md draws.
 *
 * Once off the stack, a call is settled, once: the layer above is told how it went. It fails as soon
 * as anything in it fails. It succeeds when its own code, what it started and the response are all done.
 */
export class Call implements Holder {
  /**
   * - `running`: the layer's function is on the stack.
   * - `awaiting`: it returned a promise, which is pending.
   * - `returned`: its own code is over. What it started, or the response, may not be.
   */
  phase: 'running' | 'awaiting' | 'returned' = 'running';
  settled = false;
  /** The failure, which is never falsy. */
  error: unknown = undefined;
  waiter: Waiter | undefined = undefined;
  /** The `MiddlewareList` that this call runs, which gets what is sent to `req.next`. */
  listener: { signal(signal: unknown): void } | undefined = undefined;
  /** The layer's name or, in a list, the name of the function that has the request. */
  name: string;
  /** The turn that this call took when it began. */
  readonly turn: number;
  /** How many promises that the layer's code returned are pending. */
  private promises = 0;
  /** The wrapper's trace, or one for each function of a list. Absent while nobody is tracing. */
  private traces: Trace[] | undefined = undefined;
  private readonly traceAbove: Trace | undefined;
  private readonly hold: Hold | undefined;
  private readonly nextPromises: NextPromise[] = [];
  /** How many mounts that were entered inside this call have yet to finish. */
  private waits = 0;
  /**
   * The wrapper's promise settled while it was awaiting `next`, as a timeout's does. The call then does not
   * wait for the layers below.
   */
  private walkedAway = false;
  private response: 'open' | 'awaited' | 'done' = 'open';

  constructor(
    readonly scope: Scope,
    readonly layer: Layer,
    private readonly res: Res,
    caller: Call | undefined,
  ) {
    this.traceAbove = caller?.nearestTrace;
    this.hold = currentHold.get(res);
    const { lifecycle, answerer, admissions } = scope.shared;
    this.turn = lifecycle.passedOn(res);
    this.name = layer.label?.name ?? answerer.name;
    answerer.reached(this.name);
    if (layer.startsAuthGuard) admissions.guardRan();
  }

  get busy(): boolean {
    return this.phase !== 'returned';
  }

  /** This call's latest trace, or else its caller's. An empty list at the end of a mount has none of its own. */
  private get nearestTrace(): Trace | undefined {
    return this.traces?.at(-1) ?? this.traceAbove;
  }

  private get responseIsDone(): boolean {
    return this.response === 'done' || isDone(this.res, this.hold);
  }

  /** Begins a trace that ends when this call does, if anyone is listening. */
  trace(label: Label | undefined, req: Req): Trace | undefined {
    if (label === undefined || !isTracing()) return undefined;
    const trace = new Trace(label, req, this.res);
    (this.traces ??= []).push(trace);
    return trace;
  }

  /** The layer's function has returned `result`. */
  leaveStack(result: unknown): void {
    if (typeof result === 'function' && !this.responseIsDone) {
      // A factory that start-up could not recognise as one would otherwise hang the request.
      this.fail(
        new TypeError(
          'chainware: a handler returned a function. Is it an uncalled factory? If so, call it, and pass what it returns.',
        ),
      );
    }
    this.phase = 'returned';
    // `return next(req, res)` needs no following: `review` waits for each `NextPromise` of this call.
    if (isThenable(result) && (result as Partial<NextPromise>).holder !== this) {
      this.phase = 'awaiting';
      this.follow(result, this.turn, true, (error) => this.fail(error));
    }
    this.review();
  }

  /** Waits for a promise that the code with this `turn` returned, as `await` would. */
  follow(
    promise: PromiseLike<unknown>,
    turn: number | undefined,
    endsWork: boolean,
    onFailure: (error: unknown) => void,
  ): void {
    const { lifecycle } = this.scope.shared;
    const over = (): void => {
      this.promises -= 1;
      if (this.phase === 'awaiting') this.resume();
      // If the response is still open, the handler may have left a callback to answer, so its work is not
      // over.
      if (endsWork && turn === lifecycle.turn && this.responseIsDone) lifecycle.workEnded();
      lifecycle.promiseSettled(this.turn);
      this.review();
    };
    this.promises += 1;
    lifecycle.promiseBegan(this.turn);
    void whenSettled(promise, over, (error) => {
      onFailure(error);
      over();
    });
  }

  /** Makes the promise that this layer's `next` returns. */
  makeNextPromise(): NextPromise {
    const promise = new NextPromise(this);
    this.nextPromises.push(promise);
    this.layer.strayNext.waiting.delete(this);
    return promise;
  }

  /** Keeps the call from succeeding until the returned function is called. */
  wait(): () => void {
    this.waits += 1;
    return () => {
      this.waits -= 1;
      this.review();
    };
  }

  fail(thrown: unknown): void {
    if (thrown && thrown === this.error) return;
    const { host } = this.scope;
    const { lifecycle, answerer } = this.scope.shared;
    const error = toFailure(thrown);
    const hasRequest = this.turn === lifecycle.turn;
    if (this.layer.label && !hasRequest && !answerer.hasSeen(error)) explainLateHeader(error);
    answerer.failed(error, this.name, this.nearestTrace, hasRequest);
    lifecycle.recovered();
    if (hasRequest) lifecycle.workEnded(true);
    // After a stack overflow the host could fail halfway through its reply, so it gets that error only once
    // the stack has unwound.
    if (this.layer.tellsHost && !isOverflow(error)) host.fail(error);
    if (this.error || this.settled) return host.failLate(error, this.walkedAway);
    this.error = error;
    host.noteFailure(error);
    this.review();
  }

  /** `req.next` was called, by `res.sendFile` or the like, while this was the innermost call. */
  signal(signal: unknown): void {
    const { host } = this.scope;
    if (this.listener) return this.listener.signal(signal);
    if (host.letsOut(signal)) return host.leave(this, signal);
    // Only a wrapper's own `next` lets a request past it, so `req.next()` and `req.next('route')` are a 404
    // here.
    const passing = !signal || signal === 'route';
    this.fail(passing ? Object.assign(new Error('Not Found'), { status: 404 }) : signal);
  }

  afterResponse(callback: () => void): void {
    if (this.responseIsDone) callback();
    else onDone(this.res, this.hold, callback);
  }

  /** Settles the call if it can be settled. Every event ends here. */
  review(): void {
    if (this.phase === 'running') return;
    if (this.error && !this.settled) this.settle();
    if (this.phase === 'awaiting') return;
    for (const promise of this.nextPromises) promise.passOn();
    // After a hang-up, a list may still start functions, whose traces must be closed too.
    if (this.settled && this.promises === 0) this.closeTraces();
    if (this.settled || this.waits > 0 || this.promises > 0) return;
    if (!this.walkedAway && this.nextPromises.some(({ state }) => state === 'pending')) return;
    if (this.responseIsDone) return this.settle();
    if (this.response === 'awaited') return;
    this.response = 'awaited';
    if (!this.listener && this.nextPromises.length === 0) this.layer.strayNext.waiting.add(this);
    onDone(this.res, this.hold, () => this.responseEnded());
  }

  responseEnded(): void {
    this.response = 'done';
    this.review();
  }

  /** This wrapper has answered in place of the layers below. `error` is the timeout's. */
  answeredFor(error: unknown): void {
    this.scope.shared.answerer.reached(this.name);
    this.traces?.at(-1)?.fail(error);
  }

  /** Ends this call's traces after a timeout, since its code may never finish. */
  abandonTraces(): void {
    this.traces?.toReversed().forEach((trace) => trace.abandon());
  }

  private resume(): void {
    const { lifecycle, answerer } = this.scope.shared;
    this.phase = 'returned';
    this.walkedAway = this.nextPromises.some(
      ({ state, taken }) => state === 'pending' && taken === 'awaited',
    );
    if (!this.walkedAway) return;
    // If the response has ended, this wrapper ended it, and the handler is still running.
    lifecycle.leftBehind();
    if (this.responseIsDone && !this.error) answerer.reached(this.name);
  }

  private closeTraces(): void {
    this.traces?.toReversed().forEach((trace) => trace.close(this.error));
  }

  private settle(): void {
    const { reqNext } = this.scope;
    this.settled = true;
    this.layer.strayNext.waiting.delete(this);
    // `req.next` may still be the `next` of a function in this list, which would ignore a signal now.
    if (this.listener && reqNext.isOurs) reqNext.borrow();
    this.closeTraces();
    if (this.error) this.waiter?.fail(this.error);
    else this.waiter?.succeed();
  }
}
