import { causesOf, isAbort, isHangUp } from '../http/errors';
import { isClosed } from '../http/response-state';
import type { Res } from './types';

/**
 * - `working`: the code that had the request last may still be running.
 * - `cut short`: it may still be running, but a timeout or an error handler has answered in its place.
 * - `over`: it has finished with the request. A promise that it returned may still be pending.
 * - `failed`: it was overtaken, and has then failed by itself. Unlike `over`, `leftBehind` cannot undo this.
 * - `committing`: the work went well, and a transaction or a resource is committing it.
 */
export type State = 'working' | 'cut short' | 'over' | 'failed' | 'committing';

/**
 * How a request stands, over all the mounts that it has entered. It changes only through the methods
 * that are named for events, and docs/internals.md draws them.
 */
export class Lifecycle {
  #turn = 0;
  #state: State = 'working';
  #wasCutShort = false;
  #commitMs = 0;
  #abortReason: unknown = undefined;
  #controller: AbortController | undefined = undefined;
  #failure: { error: unknown; turn: number } | undefined = undefined;
  /** The turn that was still at work when something above it failed. */
  #overtakenTurn = -1;
  /** The turn of each piece of code whose promise is pending. */
  readonly #promises: number[] = [];
  readonly #watchers: (() => void)[] = [];

  constructor(private readonly res: Res) {}

  get state(): State {
    return this.#state;
  }

  get isAtWork(): boolean {
    return this.#state === 'working' || this.#state === 'cut short';
  }

  /** How many wrappers and functions have had the request. Each takes the count as its turn. */
  get turn(): number {
    return this.#turn;
  }

  /** Whether the request has been answered in place of its work, so that no more work may start. */
  get wasCutShort(): boolean {
    return this.#wasCutShort;
  }

  /** How long a `timeout` waits for the commit's result. */
  get commitMs(): number {
    return this.#commitMs;
  }

  /**
   * `req.abortSignal`. It is made when it is first read, since making it costs as much as all the rest of a
   * `timeout`.
   */
  get signal(): AbortSignal {
    this.#controller ??= new AbortController();
    if (this.#abortReason !== undefined) this.#controller.abort(this.#abortReason);
    return this.#controller.signal;
  }

  get isWatched(): boolean {
    return this.#watchers.length > 0;
  }

  /** Whether the code with this `turn`, or code that began later, was overtaken. */
  wasOvertakenSince(turn: number): boolean {
    return this.#overtakenTurn >= turn;
  }

  hasPromisesAfter(turn: number): boolean {
    return this.#promises.some((each) => each > turn);
  }

  /** The failure, of code after `turn`, that went to Express's error handlers and so past any `catch`. */
  failureAfter(turn: number): unknown {
    return this.#failure !== undefined && this.#failure.turn > turn
      ? this.#failure.error
      : undefined;
  }

  /** Whether `error` only says that the work has noticed a hang-up or a timeout. That is no failure to report. */
  isFromCut(error: unknown): boolean {
    const { res } = this;
    const reason = this.#abortReason;
    const isGone = this.#wasCutShort || (isClosed(res) && !res.writableEnded);
    return (
      error !== undefined &&
      causesOf(error).some(
        (each) =>
          (reason !== undefined && isAbort(each, reason)) || (isGone && isHangUp(each, res)),
      )
    );
  }

  /** Calls `watcher` each time that the work may have ended. */
  watch(watcher: () => void): void {
    this.#watchers.push(watcher);
  }

  /** The next wrapper or function, or the host, has been given the request. Returns its turn. */
  passedOn(res: Res): number {
    if (this.#wasCutShort) this.#state = 'cut short';
    else if (!res.writableEnded) this.#state = 'working';
    else if (this.#state !== 'committing') this.#state = 'over';
    return ++this.#turn;
  }

  promiseBegan(turn: number): void {
    this.#promises.push(turn);
  }

  promiseSettled(turn: number): void {
    // Their order does not matter, so the last takes this one's place.
    const at = this.#promises.lastIndexOf(turn);
    const last = this.#promises.pop() as number;
    if (at >= 0 && at < this.#promises.length) this.#promises[at] = last;
    this.#tell();
  }

  /** The code that had the request last has finished with it, or `hasFailed`. */
  workEnded(hasFailed = false): void {
    if (this.isAtWork) this.#state = hasFailed && this.#overtakenTurn >= 0 ? 'failed' : 'over';
    this.#tell();
  }

  /** Code that had already passed the request on has failed. If the work is still running, it is overtaken. */
  failedAbove(): void {
    if (this.isAtWork) this.#overtakenTurn = this.#turn;
  }

  /**
   * An outer wrapper or an error handler ended the response, and the handler is still running. This undoes
   * `workEnded`.
   */
  leftBehind(): void {
    if (this.#state === 'over' && !this.#wasCutShort) this.#state = 'working';
  }

  /** `error` is with Express's error handlers. */
  failed(error: unknown): void {
    this.#failure = { error, turn: this.#turn };
  }

  /**
   * Forgets what `failed` recorded: a wrapper now has that error and may catch it, or an error handler has
   * forgiven it.
   */
  recovered(): void {
    this.#failure = undefined;
  }

  /** A timeout, or an error handler for a failure above the work, is answering in its place. */
  cutShort(): void {
    this.#wasCutShort = true;
    this.#state = this.isAtWork ? 'cut short' : 'over';
  }

  /** The client has left, or has been answered in place of the work. This fires the signal. */
  aborted(reason: unknown): void {
    this.#abortReason ??= reason;
    this.#controller?.abort(this.#abortReason);
  }

  /** A commit has begun. If a `timeout` falls now, it waits up to `ms` for the result. */
  commitBegan(ms: number): void {
    this.#state = 'committing';
    this.#commitMs = ms;
  }

  #tell(): void {
    for (const watcher of this.#watchers) watcher();
  }
}
