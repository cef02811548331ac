import { isFailure, toFailure, warnRepeatedNext } from '../../core/errors';
import { isThenable } from '../../core/thenable';
import type { NextFunction } from '../types';
import type { Call } from './call';
import type { Entry, Req, Res, Step } from './types';

/** One request's way through a layer of Express functions. It runs them as Express would. */
export class Series {
  /** The function that has the request. A `next()` from any other comes too late. */
  private position = -1;

  /** `below` leads to the layer below. With none, the host is next. */
  constructor(
    private readonly entries: readonly Entry[],
    protected readonly below: Step | undefined,
    protected readonly call: Call,
    protected readonly req: Req,
    protected readonly res: Res,
  ) {
    call.listener = this;
  }

  start(): void {
    this.advance(undefined);
  }

  /** `req.next` is the router's `next`: in a route, it skips what is left of the route. */
  signal(signal: unknown): void {
    if (this.call.scope.host.placement.underUse) this.next(this.position, signal);
    else if (isFailure(signal)) this.fail(signal);
    else this.next(this.position, signal || 'route');
  }

  /** Runs the next function: with an `error`, the next error handler. */
  protected advance(error: unknown): void {
    const { call, req, res } = this;
    const { host, progress, reqNext } = call.scope;
    if (!error && progress.timedOut) return progress.stop();
    let entry: Entry | undefined;
    do entry = this.entries[++this.position];
    while (entry !== undefined && entry.forErrors !== Boolean(error));
    if (entry === undefined) return error ? call.fail(error) : this.end();

    const { position } = this;
    const turn = error ? progress.turns : progress.advance(res);
    const next: NextFunction = (signal) => this.next(position, signal);
    // Under `use`, Express gives middleware one function as both.
    if (host.placement.underUse && !host.hasRequest) reqNext.borrow(next);
    try {
      const { fn, forErrors } = entry;
      const result = forErrors ? fn(error, req, res, next) : fn(req, res, next);
      if (isThenable(result))
        call.follow(result, turn, (reason) => this.rejected(position, reason));
    } catch (thrown) {
      // To Express, throwing a value and passing it to `next` are the same, unless it is falsy.
      this.next(position, thrown || toFailure(thrown));
    }
  }

  /** Every function has called `next()`. */
  protected end(): void {
    const { below, call } = this;
    if (below === undefined) return call.scope.host.pass(call);
    try {
      // A receipt that we drop brings its failure to the call.
      below(this.req, this.res);
    } catch (error) {
      call.fail(error);
    }
  }

  /** The function at `position` has called its `next`. */
  private next(position: number, signal: unknown): void {
    const { host, progress } = this.call.scope;
    const hasRequest = position === this.position && position < this.entries.length;
    if (isFailure(signal)) {
      if (hasRequest) progress.stop();
      return this.advance(signal);
    }
    if (!hasRequest) {
      const name = this.entries[position]?.fn.name || 'A middleware';
      return warnRepeatedNext(
        `${name} called next() after the request had moved on. The call was ignored.`,
      );
    }
    if (host.letsOut(signal)) {
      this.position = this.entries.length;
      return host.leave(this.call, signal);
    }
    if (signal) host.postponeRoute();
    this.advance(undefined);
  }

  private rejected(position: number, reason: unknown): void {
    try {
      this.next(position, reason || new Error('Rejected promise'));
    } catch (error) {
      this.call.fail(error);
    }
  }

  private fail(error: unknown): void {
    this.call.scope.progress.stop();
    this.call.fail(error);
  }
}

/** A `fromExpressError` layer: the layer below first, then the handlers if that fails. */
export class Rescue extends Series {
  private cause: unknown = undefined;

  override start(): void {
    const handle = (error: unknown): void => {
      this.cause = error;
      this.call.scope.host.atOrigin(error, (same) => this.advance(same));
    };
    try {
      const result = this.below?.(this.req, this.res);
      if (isThenable(result)) result.then(undefined, handle);
    } catch (error) {
      handle(error);
    }
  }

  /** A handler called `next()`. That moves on, but never into routes that a failed guard protects. */
  protected override end(): void {
    const { host } = this.call.scope;
    if (host.guardsRoutes) this.call.fail(this.cause);
    else host.leave(this.call, undefined);
  }
}
