import { AsyncResource } from 'node:async_hooks';
import type { IncomingMessage } from 'node:http';
import { isFailure, mistake, warnRepeatedNext, warnUnhandled } from '../core/errors';
import { Call } from './call';
import { isDone, type Res } from './done';
import { answerWithoutHost } from './no-host';
import type { NextFunction } from './types';

/** The latest run that a request has entered. `Object.create(req)` inherits it. */
export const RUN = Symbol('chainware.run');

export type Req = IncomingMessage & { [RUN]?: Run; next?: NextFunction; route?: unknown };

/** The identity of one build of a list. A `nested` one is itself a wrapper in some other list. */
export interface Mount {
  readonly kind: 'then' | 'toExpress' | 'nested';
}

const IDLE = -1;

/** One request's trip through one mount, and all its dealings with the host app. */
export class Run {
  /** The layer whose code is on the stack. */
  layer = IDLE;
  /** That layer's Call, once it has needed one. */
  call: Call | undefined = undefined;
  /** The latest Call of each layer that has outlived the stack. */
  calls: (Call | undefined)[] | undefined = undefined;
  /** The run that this request entered before this one. */
  readonly earlier: Run | undefined;
  /** The run that this one started inside. */
  readonly enclosing: Run | undefined;
  /** `yielded`: the request has gone on to a lower layer of an earlier run. */
  state: 'current' | 'yielded' | 'finished' = 'current';
  /** The call that passed the request on to the host. */
  private passedBy: Call | undefined = undefined;
  /** The failures that no wrapper handled. The host got the first. */
  private reported: unknown[] | undefined = undefined;
  /** The failure that `bubbleErrors` gave back. */
  private bubbled: unknown = undefined;
  /** The async context in which the latest failure arose. */
  private origin: { error: unknown; context: AsyncResource } | undefined = undefined;
  private hostReqNext: NextFunction | undefined;
  private readonly ownReqNext: NextFunction | undefined;

  constructor(
    readonly mount: Mount,
    readonly req: Req,
    readonly res: Res,
    private next: NextFunction | undefined,
  ) {
    let earlier = req[RUN];
    // A stand-in that is used again and again must not grow a list.
    if (earlier?.mount === mount && earlier.state === 'finished') earlier = earlier.earlier;
    this.earlier = earlier;
    while (earlier !== undefined && earlier.state !== 'current') earlier = earlier.earlier;
    this.enclosing = earlier;
    this.hostReqNext = req.next;
    this.ownReqNext = req.next && (req.next = this.onReqNext.bind(this));
    req[RUN] = this;
  }

  /** Finds the run that a call to one of `mount`'s `next` functions belongs to. */
  static resume(mount: Mount, req: Req | undefined, res: Res | undefined): Run {
    const original: Req | undefined = res?.req;
    const latest = req?.[RUN] ?? original?.[RUN];
    let found: Run | undefined;
    for (let run = latest; run !== undefined; run = run.earlier) {
      if (run.mount !== mount) continue;
      if (found === undefined || run.state !== 'finished') found = run;
      if (run.state !== 'finished') break;
    }
    if (found === undefined || !req || !res) {
      mistake(
        'call next(req, res) with the request and the response that the wrapper was given, or ' +
          'with objects that inherit from them. To fail, throw.',
        req instanceof Error ? req : undefined,
      );
    }
    if (found.state === 'finished' || found.passedBy !== undefined) return found;
    for (let run = latest; run !== undefined && run !== found; run = run.earlier) {
      if (run.state === 'current') run.state = 'yielded';
    }
    found.state = 'current';
    if (found.ownReqNext && !found.reported) found.req.next = found.ownReqNext;
    return found;
  }

  /** The run that has the host's `next`. */
  get hosted(): Run {
    // After a hang-up, a branch may start inside a run that has finished.
    const outer = this.enclosing ?? this.earlier;
    return this.mount.kind === 'nested' && outer ? outer.hosted : this;
  }

  /** Whether Express reached this mount by `use`. There, and only there, `next` is `req.next`. */
  get mountedByUse(): boolean {
    const { enclosing, hostReqNext, next, req } = this.hosted;
    if (hostReqNext === undefined) return false;
    if (hostReqNext === enclosing?.ownReqNext) return enclosing.mountedByUse;
    return hostReqNext === next || req.route === undefined;
  }

  /**
   * Whether `next('route')` must mean `next()`. Under `use` Express treats the two alike, so handing
   * it to the host would skip the rest of this chain, guards included, and still run the routes.
   */
  get guardsUse(): boolean {
    return this.hosted.mount.kind === 'toExpress' && this.mountedByUse;
  }

  /** Whether the host's `next()` leads to routes that this chain guards and has not yet admitted to. */
  get guardsHost(): boolean {
    const { mount, passedBy, bubbled } = this.hosted;
    return mount.kind === 'toExpress' && passedBy === undefined && !bubbled;
  }

  get passedOn(): boolean {
    return this.passedBy !== undefined;
  }

  /** The Call of the layer on the stack. */
  current(): Call {
    return (this.call ??= new Call(this, this.layer, this.res));
  }

  /** The Call of the wrapper that has just called `layer`. */
  callerOf(layer: number): Call {
    if (this.layer === layer - 1) return this.current();
    const known = this.calls?.[layer - 1];
    if (known !== undefined) return known;
    const over = new Call(this, layer - 1, this.res);
    over.phase = 'returned';
    over.settled = true;
    return over;
  }

  innermost(): Call | undefined {
    if (this.layer !== IDLE) return this.current();
    return this.calls?.findLast((call) => call !== undefined && !call.settled);
  }

  /** With no host, failures go to `outer`, a call of the enclosing run. Falling through is still 404. */
  adoptedBy(outer: Call): void {
    this.next = (signal) =>
      isFailure(signal) ? outer.fail(signal) : answerWithoutHost(this.res, undefined);
  }

  /** `call` has reached the end of the mount. */
  pass(call: Call): void {
    if (!this.bubbled) return this.leave(call, undefined);
    this.warnRepeated();
    call.fail(this.bubbled);
  }

  /** Hands the request to the host with nothing, `'route'` or `'router'`. Calls go on waiting. */
  leave(call: Call, signal: unknown): void {
    const { hosted } = this;
    if (hosted !== this) return hosted.leave(call, signal);
    if (this.reported) return;
    if (this.passedBy !== undefined) return this.warnRepeated();
    this.passedBy = call;
    this.returnReqNext();
    const next = this.mount.kind === 'nested' ? this.hostReqNext : this.next;
    if (next === undefined) answerWithoutHost(this.res, undefined);
    else if (signal) next(signal);
    else next();
  }

  /** Takes a failure from the host's later routes, if the wrappers here are waiting on them. */
  takeBack(error: unknown, next: NextFunction): boolean {
    const call = this.passedBy;
    if (this.mount.kind !== 'toExpress' || this.state === 'finished' || this.reported) return false;
    if (call === undefined || call.settled || call.error) return false;
    this.passedBy = undefined;
    this.bubbled = error;
    this.next = next;
    this.hostReqNext = this.req.next;
    if (this.ownReqNext) this.req.next = this.ownReqNext;
    call.fail(error);
    return true;
  }

  noteFailure(error: unknown): void {
    const { hosted } = this;
    if (hosted.origin?.error === error) return;
    hosted.origin = { error, context: new AsyncResource('chainware.failure') };
  }

  /** Runs `handle` where `error` arose, as Express would, so that `AsyncLocalStorage` carries over. */
  atOrigin(error: unknown, handle: (error: unknown) => void): void {
    const { origin } = this.hosted;
    if (origin !== undefined && origin.error === error) {
      origin.context.runInAsyncScope(handle, undefined, error);
    } else handle(error);
  }

  /** Gives the host a failure that no wrapper handled. It takes only one. */
  fail(error: unknown): void {
    if (this.reported?.includes(error)) return;
    (this.reported ??= []).push(error);
    if (this.reported.length > 1) return warnUnhandled('A request failed a second time', error);
    if (this.passedBy === undefined) this.returnReqNext();
    try {
      if (this.next === undefined) answerWithoutHost(this.res, error);
      else this.atOrigin(error, this.next);
    } catch (thrown) {
      warnUnhandled("The host's next() threw", thrown);
    }
  }

  /**
   * A failure whose wrappers have already resumed. The host still takes it, as it would without us,
   * unless that could disturb a reply in progress or a wrapper has given up on the work.
   */
  failLate(error: unknown, givenUp: boolean): void {
    const { hosted } = this;
    if (hosted.reported?.includes(error)) return;
    const over = hosted.state === 'finished' || isDone(hosted.res, undefined);
    if (over && !givenUp && hosted.next !== undefined) hosted.fail(error);
    else warnUnhandled('A request failed when nothing could handle it any more', error);
  }

  /** The first layer has settled. */
  finish(error?: unknown): void {
    this.state = 'finished';
    if (this.req.next === this.ownReqNext && this.ownReqNext) this.req.next = this.hostReqNext;
    if (error) this.fail(error);
  }

  private returnReqNext(): void {
    if (this.ownReqNext) this.req.next = this.hostReqNext;
  }

  private onReqNext(signal?: unknown): void {
    const call = this.innermost();
    if (call !== undefined) call.signal(signal);
    else if (isFailure(signal)) this.failLate(signal, false);
  }

  private warnRepeated(): void {
    warnRepeatedNext(
      'A request was passed on to the host app twice. Express cannot run its later routes again, ' +
        'so the second call was not passed on. To retry routes, put them under chain.then(router).',
    );
  }
}
