import { isFailure, toFailure, warnRepeatedNext } from '../core/errors';
import { isThenable } from '../core/thenable';
import { Call, watch } from './call';
import type { Res } from './done';
import type { Place } from './place';
import type { Req, Run } from './run';
import type { NextFunction } from './types';

export type Step = (req: Req, res: Res) => unknown;
export type RequestFn = (req: Req, res: Res, next: NextFunction) => unknown;
export type ErrorFn = (error: unknown, req: Req, res: Res, next: NextFunction) => unknown;

/** An Express function, sorted as Express sorts it: four parameters make an error handler. */
export type Entry =
  | { readonly forErrors: false; readonly fn: RequestFn }
  | { readonly forErrors: true; readonly fn: ErrorFn };

/** What `fromExpress` and `fromExpressError` leave in a wrapper's notes. */
export interface Adapted {
  readonly kind: 'series' | 'rescue';
  readonly entries: readonly Entry[];
}

function nextOf(series: Series, turn: number): NextFunction {
  return (signal) =>
    signal === undefined && turn === series.turn
      ? series.proceed(turn + 1)
      : series.next(turn, signal);
}

/** One request's way through a layer of Express functions. It runs them as Express would. */
export class Series {
  /** The function whose turn it is. A `next()` from any other comes too late. */
  turn = -1;
  private ownCall: Call | undefined = undefined;

  constructor(
    readonly run: Run,
    readonly place: Place,
    protected readonly req: Req,
    readonly res: Res,
  ) {}

  /** Made when it is first needed. It then takes this series' place as the run's frame. */
  get call(): Call {
    if (this.ownCall !== undefined) return this.ownCall;
    const call = (this.ownCall = new SeriesCall(this));
    return this.run.frame === this ? (this.run.frame = call) : call.alreadyOver();
  }

  /** Gives the turn to the first function from `turn` on that is not an error handler. */
  proceed(turn: number): void {
    const entry = this.place.entries[turn];
    this.turn = turn;
    if (entry === undefined) return this.end();
    if (entry.forErrors === true) return this.proceed(turn + 1);
    const { fn } = entry;
    let result: unknown;
    try {
      result = fn(this.req, this.res, nextOf(this, turn));
    } catch (thrown) {
      return this.threw(turn, thrown);
    }
    if (result !== undefined) this.follow(result, turn);
  }

  /** Gives the turn to the next error handler, or with none left fails the call. */
  protected divert(error: unknown): void {
    const turn = ++this.turn;
    const entry = this.place.entries[turn];
    if (entry === undefined) return this.call.fail(error);
    if (!entry.forErrors) return this.divert(error);
    try {
      const { fn } = entry;
      this.follow(fn(error, this.req, this.res, nextOf(this, turn)), turn);
    } catch (thrown) {
      this.threw(turn, thrown);
    }
  }

  /** Every function has called `next()`. */
  protected end(): void {
    const { below } = this.place;
    if (below.enter === undefined) return this.run.host.pass(this.call);
    try {
      // A receipt that we drop brings its failure to `fail`.
      below.enter(below, this.req, this.res);
    } catch (error) {
      this.call.fail(error);
    }
  }

  /** The function at `turn` has called its `next`. */
  next(turn: number, signal: unknown): void {
    if (isFailure(signal)) return this.divert(signal);
    if (turn !== this.turn || turn >= this.place.entries.length) {
      const name = this.place.entries[turn]?.fn.name || 'A middleware';
      return warnRepeatedNext(
        `${name} called next() after the request had moved on. The call was ignored.`,
      );
    }
    if (!signal || (signal === 'route' && this.run.host.guardsUse)) return this.proceed(turn + 1);
    this.turn = this.place.entries.length;
    this.run.host.leave(this.call, signal);
  }

  /** To Express, throwing a value and passing it to `next` are the same, unless it is falsy. */
  private threw(turn: number, thrown: unknown): void {
    this.next(turn, thrown || toFailure(thrown));
  }

  private follow(result: unknown, turn: number): void {
    if (!isThenable(result)) return;
    const stop = this.call.wait();
    watch(result, stop, (thrown) => {
      try {
        this.threw(turn, thrown);
      } catch (error) {
        this.call.fail(error);
      }
      stop();
    });
  }
}

/** The Call of a Series. */
class SeriesCall extends Call {
  constructor(private readonly series: Series) {
    super(series.run, series.res);
  }

  override fail(thrown: unknown): void {
    const error = toFailure(thrown);
    const { layer, mount } = this.series.place;
    // With no wrapper above, the host hears at once, from inside `next(err)`, as in Express.
    if (layer === 0 && mount.kind !== 'nested') this.run.host.fail(error);
    super.fail(error);
  }

  /** `req.next` is the router's `next`: in a route, it skips what is left of the route. */
  override signal(signal: unknown): void {
    const { series } = this;
    if (this.run.host.mountedByUse) series.next(series.turn, signal);
    else if (isFailure(signal)) this.fail(signal);
    else series.next(series.turn, signal || 'route');
  }
}

/** A `fromExpressError` layer: the layer below first, then the handler if that fails. */
export class Rescue extends Series {
  private cause: unknown = undefined;

  start(): void {
    const handle = (error: unknown): void => {
      this.cause = error;
      this.run.host.atOrigin(error, (same) => this.divert(same));
    };
    try {
      const { below } = this.place;
      const result = below.enter?.(below, this.req, this.res);
      if (isThenable(result)) result.then(undefined, handle);
    } catch (error) {
      handle(error);
    }
  }

  /** The handler called `next()`. That moves on, but never into routes that a failed guard protects. */
  protected override end(): void {
    if (this.run.host.guardsRoutes) this.call.fail(this.cause);
    else this.run.host.leave(this.call, undefined);
  }
}
