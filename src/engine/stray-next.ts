/**
 * A wrapper's `next` serves all its requests, so a call such as `next(error)` does not say whose it is.
 * Under the wrapper's own code, a throw fails the right request. From a callback it would end the process.
 */
interface Waiting {
  fail(error: unknown): void;
}

/** Finds whom to fail for a stray `next(error)` in one layer. */
export class StrayNext {
  /** The calls whose code has returned, and has neither answered nor called `next`. */
  readonly waiting = new Set<Waiting>();
  /** How many of the layer's calls are on the stack. */
  running = 0;

  /** The callback belongs to one of the waiting requests. We cannot tell which, so they all fail. */
  fail(error: unknown): void {
    if (this.running > 0 || this.waiting.size === 0) throw error;
    for (const call of [...this.waiting]) call.fail(error);
  }
}
