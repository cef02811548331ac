import { isAbort } from '../error-kinds';

/**
 * - `working`: the code that had the request last may still be at work.
 * - `cut short`: it may be too, but a timeout or a failure above it has been answered in its place.
 * - `over`: it has finished with the request. A promise of its own may still be pending.
 */
export type State = 'working' | 'cut short' | 'over';

/**
 * How a request stands, over all the mounts that it has entered. It changes only through the methods
 * that are named for events, and docs/internals.md draws them.
 */
export class Lifecycle {
  #turn = 0;
  #isAtWork = true;
  #isCutShort = false;
  #abortReason: unknown = undefined;
  /** The turn that was still at work when something above it failed. */
  #overtakenTurn = -1;
  /** The turn of each piece of code whose promise is pending. */
  readonly #promises: number[] = [];
  readonly #watchers: (() => void)[] = [];

  get state(): State {
    if (!this.#isAtWork) return 'over';
    return this.#isCutShort ? 'cut short' : 'working';
  }

  /** How many wrappers and functions have had the request. Each takes the count as its turn. */
  get turn(): number {
    return this.#turn;
  }

  /** Whether the request has been answered in place of its work, so that no more work may start. */
  get wasCutShort(): boolean {
    return this.#isCutShort;
  }

  /** Whether something failed above the code of `turn` or below it, while that was at work. */
  wasOvertakenSince(turn: number): boolean {
    return this.#overtakenTurn >= turn;
  }

  hasPromisesAfter(turn: number): boolean {
    return this.#promises.some((each) => each > turn);
  }

  /** Whether `error` only says that the work has obeyed `req.abortSignal`. That is no failure to report. */
  isOwnAbort(error: unknown): boolean {
    return this.#abortReason !== undefined && isAbort(error, this.#abortReason);
  }

  /** Calls `watcher` each time that the work may have ended. */
  watch(watcher: () => void): void {
    this.#watchers.push(watcher);
  }

  /** The next wrapper or function, or the host, has been given the request. Returns its turn. */
  passedOn(isAnswered: boolean): number {
    this.#isAtWork = !isAnswered;
    return ++this.#turn;
  }

  promiseBegan(turn: number): void {
    this.#promises.push(turn);
  }

  promiseSettled(turn: number): void {
    this.#promises.splice(this.#promises.lastIndexOf(turn), 1);
    this.#tell();
  }

  /** What had the request has finished with it. */
  workEnded(): void {
    this.#isAtWork = false;
    this.#tell();
  }

  /** A failure has arisen in code that had already passed the request on. */
  failedAbove(): void {
    if (this.#isAtWork) this.#overtakenTurn = this.#turn;
  }

  /** What looked like the end of the work was the doing of something above it. */
  leftBehind(): void {
    this.#isAtWork ||= !this.#isCutShort;
  }

  /** A timeout is answering in place of the work. */
  cutShort(): void {
    this.#isCutShort = true;
  }

  aborted(reason: unknown): void {
    this.#abortReason ??= reason;
  }

  #tell(): void {
    for (const watcher of this.#watchers) watcher();
  }
}
