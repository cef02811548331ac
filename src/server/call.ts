import { toFailure } from '../core/errors';
import { isThenable } from '../core/thenable';
import { isDone, onDone, type Hold, type Res } from './done';
import { Receipt, type Holder } from './receipt';
import type { Run } from './run';

/** Where a call that outlives the stack reports: a receipt, or a plain promise. */
export interface Outcome {
  succeed(): void;
  fail(error: unknown): void;
}

/**
 * One layer's part in one request: the state machine behind rules 2 to 5 of the contract.
 *
 *     running ──► awaiting ──► returned
 *        └────────────────────────┘
 *
 * - `running`: the layer's function is on the stack.
 * - `awaiting`: it returned a promise, which is pending.
 * - `returned`: its own code is over. What it started, or the response, may not be.
 *
 * Once off the stack, a call is settled, once: the layer above is told how it went.
 * It fails as soon as anything in it fails. It succeeds when its own code, what it started and
 * the response are all done. A layer that does all that before it returns needs no Call at all.
 */
export class Call implements Holder {
  phase: 'running' | 'awaiting' | 'returned' = 'running';
  settled = false;
  /** The failure, which is never falsy. */
  error: unknown = undefined;
  outcome: Outcome | undefined = undefined;
  private hold: Hold | undefined = undefined;
  private receipts: Receipt[] | undefined = undefined;
  /** Promises, inner mounts and the response, while we wait for them. */
  private waits = 0;
  /** The wrapper settled while it was awaiting `next`, as a timeout does. We do not wait either. */
  private walkedAway = false;
  private responded = false;

  constructor(
    readonly run: Run,
    private res: Res,
  ) {}

  get busy(): boolean {
    return this.phase !== 'returned';
  }

  /** Marks a Call that is made late, for a layer that was done when it returned. */
  alreadyOver(): this {
    this.phase = 'returned';
    this.settled = true;
    return this;
  }

  /** The layer's function has returned `result`. */
  leaveStack(result: unknown, res: Res, hold: Hold | undefined): void {
    this.res = res;
    this.hold = hold;
    this.phase = 'returned';
    // `return next(req, res)` needs no watching: we follow our receipts anyway.
    if (isThenable(result) && !(result instanceof Receipt && result.holder === this)) {
      this.phase = 'awaiting';
      watch(
        result,
        () => this.resume(),
        (error) => {
          this.fail(error);
          this.resume();
        },
      );
    }
    this.review();
  }

  /** A receipt for a call that this layer made to `next`. */
  issue(): Receipt {
    const receipt = new Receipt(this);
    (this.receipts ??= []).push(receipt);
    return receipt;
  }

  /** Keeps the call from succeeding until the returned function is called. */
  wait(): () => void {
    this.waits += 1;
    return () => {
      this.waits -= 1;
      this.review();
    };
  }

  fail(thrown: unknown): void {
    if (thrown && thrown === this.error) return;
    const error = toFailure(thrown);
    if (this.error || this.settled) return this.run.host.failLate(error, this.walkedAway);
    this.error = error;
    this.run.host.noteFailure(error);
    this.review();
  }

  /** `req.next` was called, by `res.sendFile` or the like, while this was the innermost call. */
  signal(signal: unknown): void {
    if (signal === 'router' || (signal === 'route' && !this.run.host.guardsUse)) {
      return this.run.host.leave(this, signal);
    }
    // Only its own `next` lets a request past a wrapper.
    const passing = !signal || signal === 'route';
    this.fail(passing ? Object.assign(new Error('Not Found'), { status: 404 }) : signal);
  }

  afterResponse(callback: () => void): void {
    if (isDone(this.res, this.hold)) callback();
    else onDone(this.res, this.hold, callback);
  }

  /** Settles the call if it can be settled. Every event ends here. */
  review(): void {
    if (this.phase === 'running') return;
    if (this.error && !this.settled) this.settle();
    if (this.phase === 'awaiting') return;
    if (this.receipts !== undefined) {
      for (const receipt of this.receipts) receipt.passOn();
      if (!this.walkedAway && this.receipts.some(({ state }) => state === 'pending')) return;
    }
    if (this.settled || this.waits > 0) return;
    if (this.responded || isDone(this.res, this.hold)) return this.settle();
    const stop = this.wait();
    onDone(this.res, this.hold, () => {
      this.responded = true;
      stop();
    });
  }

  private resume(): void {
    this.phase = 'returned';
    this.walkedAway =
      this.receipts?.some(({ state, taken }) => state === 'pending' && taken === 'awaited') ??
      false;
    this.review();
  }

  private settle(): void {
    this.settled = true;
    if (this.error) this.outcome?.fail(this.error);
    else this.outcome?.succeed();
  }
}

/** Follows a promise as `await` would, without the allocations of an async function. */
export function watch(
  promise: PromiseLike<unknown>,
  onDone: () => void,
  onFailure: (error: unknown) => void,
): void {
  void Promise.prototype.then.call(Promise.resolve(promise), onDone, onFailure);
}
