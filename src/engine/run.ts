import { slot } from '../http/request-slots';
import { isFailure } from '../shared/errors';
import type { NextFunction } from '../types/handlers';
import { Call, type Layer, type Scope } from './call';
import { Host, type Guest } from './host';
import { answerWithoutHost, urlWithoutHost } from './no-host';
import { Placement } from './placement';
import { checkOverlap } from './repeated-stack';
import { ReqNext } from './req-next';
import { RequestState, stateOf, states } from './state';
import type { Mount, Req, Res } from './types';

/** The latest run that a request has entered. The others are linked from it. */
const runs = slot<Run>('runs');

/** A wrapper may have passed down a response of its own making, with the real request. */
export const latestRun = (res: Res, req?: Req): Run | undefined =>
  runs.get(res) ?? (req && runs.get(req.res ?? req));

/** One request's trip through one mount. */
export class Run implements Guest, Scope {
  /** The call whose code is on the stack. */
  onStack: Call | undefined = undefined;
  /** In the order that they began. A wrapper that calls `next` again adds more. */
  readonly calls: Call[] = [];
  /** The run that this request entered before this one. */
  readonly earlier: Run | undefined;
  /** The call, of an earlier run, that this one started inside. */
  readonly outer: Call | undefined;
  /**
   * `yielded`: a wrapper of an earlier run has called its `next` from inside this run, so the request has
   * moved on.
   */
  state: 'current' | 'yielded' | 'finished' = 'current';
  readonly shared: RequestState;
  readonly reqNext: ReqNext;
  readonly host: Host;
  /** Whether `http.createServer` calls the mount directly, with no Express or Connect around it. */
  private readonly hasNoHost: boolean;

  constructor(
    readonly mount: Mount,
    readonly req: Req,
    readonly res: Res,
    next: NextFunction | undefined,
  ) {
    let earlier = latestRun(res, req);
    // A test may send one mock response through a mount many times. Its list of runs must not grow.
    if (earlier?.finished && earlier.mount === mount) earlier = earlier.earlier;
    const enclosing = earlier?.current;
    const outer = enclosing?.innermost;
    this.earlier = earlier;
    this.outer = outer;
    this.shared = enclosing?.shared ?? stateOf(res);
    this.reqNext = new ReqNext(req, (signal) => this.signal(signal));

    // After a hang-up, a nested run may start inside one that has finished.
    const around = mount.kind === 'nested' ? (enclosing ?? earlier) : undefined;
    const placement = enclosing?.reqNext.isOurs
      ? enclosing.host.placement
      : new Placement(mount, req, next);
    this.host = around?.host ?? new Host(this, placement, next ?? (outer && adoptedBy(outer, res)));

    this.hasNoHost = next === undefined && req.originalUrl === undefined;
    if (this.hasNoHost) req.originalUrl = req.url;
    for (let run = enclosing; run !== undefined; run = run.earlier?.current) {
      checkOverlap(run.mount, mount);
    }

    this.reqNext.borrow();
    runs.set(res, this);
    states.set(res, this.shared);
    if (req.res === undefined) runs.set(req, this);
  }

  /** Finds the run that a call to one of `mount`'s `next` functions belongs to, and makes it current. */
  static resume(mount: Mount, req: Req | undefined, res: Res | undefined): Run | undefined {
    const latest = req && res ? latestRun(res, req) : undefined;
    let found: Run | undefined;
    for (let run = latest; run !== undefined; run = run.earlier) {
      if (run.mount !== mount) continue;
      if (found === undefined || !run.finished) found = run;
      if (!run.finished) break;
    }
    if (found === undefined || !res) return undefined;
    if (res !== found.res) states.set(res, found.shared);
    if (found.finished || found.host.wasPassedTo) return found;
    for (let run = latest; run !== undefined && run !== found; run = run.earlier) {
      if (run.state === 'current') run.state = 'yielded';
    }
    found.state = 'current';
    if (!found.host.hasRequest) found.reqNext.borrow();
    return found;
  }

  get finished(): boolean {
    return this.state === 'finished';
  }

  /** The run that the request is in: this one, or an earlier one. */
  get current(): Run | undefined {
    return this.state === 'current' ? this : this.earlier?.current;
  }

  get innermost(): Call | undefined {
    return this.onStack ?? this.calls.findLast((call) => !call.settled);
  }

  /** The call of the layer numbered `index` that has just called its `next`. */
  callOf(index: number | undefined): Call | undefined {
    if (this.onStack?.layer.index === index) return this.onStack;
    const isOwn = (call: Call): boolean => call.layer.index === index;
    return (
      this.calls.findLast((call) => isOwn(call) && !call.settled) ?? this.calls.findLast(isOwn)
    );
  }

  begin(layer: Layer, res: Res, caller: Call | undefined): Call {
    this.noteUrl();
    const call = new Call(this, layer, res, caller);
    this.calls.push(call);
    return call;
  }

  noteUrl(): void {
    if (this.hasNoHost) urlWithoutHost.set(this.req, this.req.url);
  }

  /** Ends the run, once the call of its first layer has settled. */
  finish(error?: unknown): void {
    this.state = 'finished';
    if (this.reqNext.isOurs) this.reqNext.giveBack();
    if (error) this.host.fail(error);
  }

  private signal(signal: unknown): void {
    const call = this.innermost;
    if (call !== undefined) return call.signal(signal);
    this.shared.lifecycle.workEnded();
    if (isFailure(signal)) this.host.failLate(signal, false);
  }
}

/**
 * The host's `next` for a mount that was called by hand inside another. A failure goes to `outer`, and
 * falling through is a 404.
 */
const adoptedBy =
  (outer: Call, res: Res): NextFunction =>
  (signal) =>
    isFailure(signal) ? outer.fail(signal) : answerWithoutHost(res, undefined);
