import { isFailure, mistake, toFailure, warn } from '../shared/errors';
import { callIt } from '../shared/start-up-checks';
import { isThenable } from '../shared/thenable';
import type { NextFunction } from '../types/handlers';
import type { Call } from './call';
import { mayStartLayer } from './state';
import type { Trace } from './trace';
import type { ErrorFn, ExpressFunction, NodeHandler, Req, RequestFn, Res } from './types';

/** One Express function's part in one request. */
interface Attempt {
  readonly entry: ExpressFunction;
  /** The turn that the function took. An error handler takes none. */
  readonly turn: number | undefined;
  readonly trace: Trace | undefined;
  readonly next: NextFunction;
}

function warnTooLate(attempt: Attempt | undefined): void {
  const name = attempt?.entry.fn.name || 'A middleware';
  warn(
    'CHAINWARE_REPEATED_NEXT',
    `${name} called next() after the request had moved on. The call was ignored. Look for a missing return.`,
  );
}

/** An uncalled factory, or a wrapper, returns a function and does nothing with the request. */
function refuseFactory({ fn, name, mayBeFactory }: ExpressFunction, result: unknown): void {
  if (typeof result !== 'function') return;
  // Real middleware may return a function by chance, such as an unsubscribe function or an app.
  if (fn.length > 1 && ((result.length < 2 && !mayBeFactory) || 'handle' in result)) return;
  mistake(
    `${name} returned a function, and did not handle the request. ${callIt(name)} ` +
      'If it is a wrapper, give it to new Chain() or append() as it is.',
  );
}

function callFunction(
  { entry: { fn }, next }: Attempt,
  error: unknown,
  req: Req,
  res: Res,
): unknown {
  return error ? (fn as ErrorFn)(error, req, res, next) : (fn as RequestFn)(req, res, next);
}

/** One request's way through a layer of Express functions. It runs them as Express would. */
export class MiddlewareList {
  private position = -1;
  private hasFailed = false;
  /** The function that has the request. A `next()` from any other comes too late. */
  private current: Attempt | undefined = undefined;

  /** `below` leads to the layer below. With none, the host is next. */
  constructor(
    private readonly entries: readonly ExpressFunction[],
    protected readonly below: NodeHandler | undefined,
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
    if (this.call.scope.host.placement.underUse) this.next(this.current, signal);
    else if (isFailure(signal)) this.fail(signal);
    else this.next(this.current, signal || 'route');
  }

  /** Runs the next function: with an `error`, the next error handler. */
  protected advance(error: unknown): void {
    const { shared } = this.call.scope;
    this.current = undefined;
    if (!error && !mayStartLayer(shared, this.res)) return shared.lifecycle.workEnded();
    let entry: ExpressFunction | undefined;
    do entry = this.entries[++this.position];
    while (
      entry !== undefined &&
      (entry.forErrors !== Boolean(error) || entry.isSkipped?.(this.res))
    );
    if (entry !== undefined) this.invoke(this.begin(entry, error), error);
    else if (error) this.call.fail(error);
    else this.end();
  }

  private begin(entry: ExpressFunction, error: unknown): Attempt {
    const { call, req, res } = this;
    const { host, shared, reqNext } = call.scope;
    const turn = entry.forErrors ? undefined : shared.lifecycle.passedOn(res);
    if (entry.forErrors) shared.lifecycle.failed(error);
    else shared.answerer.reached(entry.name);
    // An error handler has forgiven a failure, and the list goes on.
    if (this.hasFailed && !entry.forErrors) shared.lifecycle.recovered();
    this.hasFailed = entry.forErrors;
    call.scope.noteUrl();
    const next: NextFunction = (signal) => this.next(attempt, signal);
    const attempt: Attempt = { entry, turn, trace: call.trace(entry, req), next };
    call.name = entry.name;
    // Under `use`, Express gives middleware one function as both.
    if (host.placement.underUse && !host.hasRequest) reqNext.borrow(next);
    return (this.current = attempt);
  }

  private invoke(attempt: Attempt, error: unknown): void {
    try {
      const { trace } = attempt;
      this.follow(
        attempt,
        trace
          ? trace.run(callFunction, attempt, error, this.req, this.res)
          : callFunction(attempt, error, this.req, this.res),
      );
    } catch (thrown) {
      // To Express, throwing a value and passing it to `next` are the same, unless it is falsy.
      this.next(attempt, thrown || toFailure(thrown));
    }
    // After a hang-up the call has settled, and no gate will close this function's trace.
    if (this.call.settled) this.call.review();
  }

  private follow(attempt: Attempt, result: unknown): void {
    if (attempt === this.current && !this.res.headersSent) refuseFactory(attempt.entry, result);
    if (!isThenable(result)) return;
    this.call.follow(result, attempt.turn, this.isHandler(attempt), (reason) => {
      try {
        this.next(attempt, reason || new Error('Rejected promise'));
      } catch (error) {
        this.call.fail(error);
      }
    });
  }

  /**
   * Whether this is the route's last handler, whose settled promise ends the work. Middleware may still call
   * `next` from a callback after that.
   */
  private isHandler({ entry }: Attempt): boolean {
    const isLast = this.below === undefined && this.call.layer.mount.kind === 'then';
    return isLast && entry === this.entries.findLast(({ forErrors }) => !forErrors);
  }

  /** Every function has called `next()`. */
  protected end(): void {
    const { below, call } = this;
    if (below === undefined) return call.scope.host.pass(call);
    try {
      // We do not await this promise. If it rejects, it fails our `Call`.
      below(this.req, this.res);
    } catch (error) {
      call.fail(error);
    }
  }

  /** A function has called its `next`. */
  private next(attempt: Attempt | undefined, signal: unknown): void {
    if (isFailure(signal)) this.divert(attempt, signal);
    else if (attempt === undefined || attempt !== this.current) warnTooLate(attempt);
    else if (signal) this.skip(signal);
    else this.advance(undefined);
    // A late `next()` may have begun the host's trace, after the call has settled.
    if (this.call.settled) this.call.review();
  }

  private divert(attempt: Attempt | undefined, error: unknown): void {
    const { name } = this.call;
    const { lifecycle, answerer } = this.call.scope.shared;
    const hasRequest = attempt !== undefined && attempt === this.current;
    const isInnermost = hasRequest && attempt.turn === lifecycle.turn;
    if (hasRequest && !attempt.entry.forErrors) lifecycle.workEnded(isInnermost);
    answerer.failed(error, attempt?.entry.name ?? name, attempt?.trace, isInnermost);
    this.advance(error);
  }

  /** `signal` is `'route'` or `'router'`. */
  private skip(signal: unknown): void {
    const { host } = this.call.scope;
    if (!host.letsOut(signal)) {
      host.postponeRoute();
      return this.advance(undefined);
    }
    this.current = undefined;
    this.position = this.entries.length;
    host.leave(this.call, signal);
  }

  private fail(error: unknown): void {
    this.call.scope.shared.lifecycle.workEnded();
    this.call.fail(error);
  }
}

/** A `fromExpressError` layer: the layer below first, then the handlers if that fails. */
export class ErrorHandlerList extends MiddlewareList {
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

  /**
   * An error handler has called `next()`. The request goes on to the host, but never into routes whose guard
   * has failed.
   */
  protected override end(): void {
    const { host } = this.call.scope;
    if (host.guardsRoutes) this.call.fail(this.cause);
    else host.leave(this.call, undefined);
  }
}
