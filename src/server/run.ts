import type { IncomingMessage } from 'node:http';
import { isFailure, mistake } from '../core/errors';
import { Call } from './call';
import type { Res } from './done';
import { Host } from './host';
import { answerWithoutHost } from './no-host';
import type { Mount, Place } from './place';
import type { Series } from './series';
import type { NextFunction } from './types';

/** The latest run that a request has entered. `Object.create(req)` inherits it. */
export const RUN = Symbol('chainware.run');

export type Req = IncomingMessage & { [RUN]?: Run; next?: NextFunction; route?: unknown };

/** One request's trip through one mount: which layer it is in, and the Calls that it has needed. */
export class Run {
  /**
   * What the layer on the stack has needed so far, of which `current` makes a Call. `null` is nothing
   * too, and adds that the response has ended.
   */
  frame: Call | Series | undefined | null = undefined;
  /** The latest Call of each layer that has outlived the stack. */
  calls: (Call | undefined)[] | undefined = undefined;
  /** The run that this request entered before this one. */
  readonly earlier: Run | undefined;
  /** The run that this one started inside. */
  readonly enclosing: Run | undefined;
  /** `yielded`: the request has gone on to a lower layer of an earlier run. */
  state: 'current' | 'yielded' | 'finished' = 'current';
  /** Made by `host`, when it is first needed. */
  ownHost: Host | undefined = undefined;
  hostReqNext: NextFunction | undefined;
  readonly ownReqNext: NextFunction | undefined;

  constructor(
    /** The place below the layer whose code is on the stack; with none there, the first. */
    public ahead: Place,
    readonly req: Req,
    readonly res: Res,
    public next: NextFunction | undefined,
  ) {
    let earlier = req[RUN];
    // A stand-in that is used again and again must not grow a list.
    if (earlier?.state === 'finished' && earlier.mount === ahead.mount) earlier = earlier.earlier;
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
    if (found.state === 'finished' || found.ownHost?.passedBy !== undefined) return found;
    for (let run = latest; run !== undefined && run !== found; run = run.earlier) {
      if (run.state === 'current') run.state = 'yielded';
    }
    found.state = 'current';
    if (found.ownReqNext && !found.ownHost?.reported) found.req.next = found.ownReqNext;
    return found;
  }

  get mount(): Mount {
    return this.ahead.mount;
  }

  /** The layer whose code is on the stack, or -1. */
  get layer(): number {
    return this.ahead.layer - 1;
  }

  /** A nested run shares the host of the run that it is in. */
  get host(): Host {
    // After a hang-up, a branch may start inside a run that has finished.
    const outer = this.enclosing ?? this.earlier;
    return this.mount.kind === 'nested' && outer ? outer.host : (this.ownHost ??= new Host(this));
  }

  /** The Call of the layer on the stack. */
  current(): Call {
    const { frame } = this;
    if (frame instanceof Call) return frame;
    return frame?.call ?? (this.frame = new Call(this, this.res));
  }

  /** The same, unless that layer has needed nothing yet. */
  callSoFar(): Call | undefined {
    return this.frame === undefined || this.frame === null ? undefined : this.current();
  }

  /** The Call of the wrapper that has just called `layer`. */
  callerOf(layer: number): Call {
    if (this.layer === layer - 1) return this.current();
    return this.calls?.[layer - 1] ?? new Call(this, this.res).alreadyOver();
  }

  innermost(): Call | undefined {
    if (this.layer >= 0) return this.current();
    return this.calls?.findLast((call) => call !== undefined && !call.settled);
  }

  /** With no host, failures go to `outer`, a call of the enclosing run. Falling through is still 404. */
  adoptedBy(outer: Call): void {
    this.next = (signal) =>
      isFailure(signal) ? outer.fail(signal) : answerWithoutHost(this.res, undefined);
  }

  /** The first layer has settled. */
  finish(error?: unknown): void {
    this.state = 'finished';
    if (this.req.next === this.ownReqNext && this.ownReqNext) this.req.next = this.hostReqNext;
    if (error) this.host.fail(error);
  }

  private onReqNext(signal?: unknown): void {
    const call = this.innermost();
    if (call !== undefined) call.signal(signal);
    else if (isFailure(signal)) this.host.failLate(signal, false);
  }
}
