import { isFailure, toFailure, warnRepeatedNext } from '../core/errors';
import { isThenable } from '../core/thenable';
import { Call, watch } from './call';
import type { Res } from './done';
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

/** The call of a layer that is a list of Express functions. It runs them as Express would. */
export class Series extends Call {
  /** The function whose turn it is. A `next()` from any other comes too late. */
  turn = -1;

  /** `rest` is the layer below; with none, the end of the list is the end of the mount. */
  constructor(
    run: Run,
    layer: number,
    private readonly entries: readonly Entry[],
    protected readonly rest: Step | undefined,
    protected readonly req: Req,
    res: Res,
  ) {
    super(run, layer, res);
  }

  start(): void {
    this.proceed(0);
  }

  /** Gives the turn to the first function from `turn` on that is not an error handler. */
  proceed(turn: number): void {
    const entry = this.entries[turn];
    this.turn = turn;
    if (entry === undefined || entry.forErrors) return this.skip();
    const { fn } = entry;
    let result: unknown;
    try {
      result = fn(this.req, this.res, nextOf(this, turn));
    } catch (thrown) {
      return this.threw(turn, thrown);
    }
    if (result !== undefined) this.follow(result, turn);
  }

  private skip(): void {
    if (this.turn < this.entries.length) this.proceed(this.turn + 1);
    else this.end();
  }

  /** Gives the turn to the next error handler, or with none left fails the call. */
  protected divert(error: unknown): void {
    const turn = ++this.turn;
    const entry = this.entries[turn];
    if (entry === undefined) return this.fail(error);
    if (!entry.forErrors) return this.divert(error);
    try {
      const { fn } = entry;
      this.follow(fn(error, this.req, this.res, nextOf(this, turn)), turn);
    } catch (thrown) {
      this.threw(turn, thrown);
    }
  }

  override fail(thrown: unknown): void {
    const error = toFailure(thrown);
    // With no wrapper above, the host hears at once, from inside `next(err)`, as in Express.
    if (this.layer === 0 && this.run.mount.kind !== 'nested') this.run.fail(error);
    super.fail(error);
  }

  /** `req.next` is the router's `next`: in a route, it skips what is left of the route. */
  override signal(signal: unknown): void {
    if (this.run.mountedByUse) this.next(this.turn, signal);
    else if (isFailure(signal)) this.fail(signal);
    else this.next(this.turn, signal || 'route');
  }

  /** Every function has called `next()`. */
  protected end(): void {
    const { rest } = this;
    if (rest === undefined) return this.run.pass(this);
    try {
      // A receipt that we drop brings its failure to `fail`.
      rest(this.req, this.res);
    } catch (error) {
      this.fail(error);
    }
  }

  /** The function at `turn` has called its `next`. */
  next(turn: number, signal: unknown): void {
    if (isFailure(signal)) return this.divert(signal);
    if (turn !== this.turn || turn >= this.entries.length) {
      const name = this.entries[turn]?.fn.name || 'A middleware';
      return warnRepeatedNext(
        `${name} called next() after the request had moved on. The call was ignored.`,
      );
    }
    if (!signal || (signal === 'route' && this.run.guardsUse)) return this.proceed(turn + 1);
    this.turn = this.entries.length;
    this.run.leave(this, signal);
  }

  /** To Express, throwing a value and passing it to `next` are the same, unless it is falsy. */
  private threw(turn: number, thrown: unknown): void {
    this.next(turn, thrown || toFailure(thrown));
  }

  private follow(result: unknown, turn: number): void {
    if (!isThenable(result)) return;
    const stop = this.wait();
    watch(result, stop, (thrown) => {
      try {
        this.threw(turn, thrown);
      } catch (error) {
        this.fail(error);
      }
      stop();
    });
  }
}

/** The call of a `fromExpressError` layer: the layer below first, then the handler if that fails. */
export class Rescue extends Series {
  private cause: unknown = undefined;

  override start(): void {
    const handle = (error: unknown): void => {
      this.cause = error;
      this.run.atOrigin(error, (same) => this.divert(same));
    };
    try {
      const result = this.rest?.(this.req, this.res);
      if (isThenable(result)) result.then(undefined, handle);
    } catch (error) {
      handle(error);
    }
  }

  /** The handler called `next()`. That moves on, but never into routes that a failed guard protects. */
  protected override end(): void {
    if (this.run.guardsHost) this.fail(this.cause);
    else this.run.leave(this, undefined);
  }
}
