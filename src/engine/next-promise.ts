import { NativePromise, realTimeout } from '../shared/natives';

/** What a `NextPromise` needs of the call whose wrapper it was returned to. */
export interface Holder {
  /** Whether the wrapper's own code has yet to return or settle. */
  readonly busy: boolean;
  makeNextPromise(): NextPromise;
  fail(error: unknown): void;
  review(): void;
  afterResponse(callback: () => void): void;
}

/** How long a wrapper whose own promise is pending has to await a `next` that has failed, in milliseconds. */
const GRACE_MS = 500;

type Callback<In, Out> = ((value: In) => Out | PromiseLike<Out>) | null | undefined;

/** What TypeScript, esbuild, Babel and SWC compile `await` to, and how Bluebird adopts a promise. */
const AWAITS_BY_NAME = new Set(['fulfilled rejected', '_next _throw', 'resolve reject']);

/**
 * Whether `then` was called for an `await`, a race or another promise, and so only moves a rejection
 * to a promise that we cannot see. JavaScript's own callbacks for that are nameless and built in.
 */
function isAwait(onDone: unknown, onFailure: unknown): boolean {
  if (typeof onDone !== 'function' || typeof onFailure !== 'function') return false;
  if (onFailure.name !== '') return AWAITS_BY_NAME.has(`${onDone.name} ${onFailure.name}`);
  // Bun prints this over three lines.
  return /\{\s*\[native code\]\s*\}$/.test(Function.prototype.toString.call(onFailure));
}

const ignore = (): void => {};

/**
 * The promise that `next` returns. It knows whether the wrapper has awaited it or chained to it, which is
 * the only way to tell a caught error from a dropped one. It rejects only if the wrapper has done so.
 * Otherwise the error bypasses the wrapper's code, and fails its call.
 */
export class NextPromise extends NativePromise<unknown> {
  /**
   * How the wrapper has taken the promise.
   * - `none`: not at all, so far.
   * - `awaited`: by `await`, a race or another promise. We cannot see where a rejection would end.
   * - `chained`: by `then`, `catch` or `finally`. The promise that those return is a `NextPromise` too.
   */
  taken: 'none' | 'awaited' | 'chained' = 'none';
  /**
   * After a failure it is `unheard`, until the wrapper takes the promise (`closed`) or the error bypasses
   * the wrapper (`passed`).
   */
  state: 'pending' | 'unheard' | 'passed' | 'closed' = 'pending';
  private error: unknown = undefined;
  private readonly fulfil: (value?: unknown) => void;
  private readonly reject: (error: unknown) => void;

  static {
    // `await` never calls `then` on a promise, but it does read `constructor`. Answering `Promise`
    // also spares it the extra ticks that a subclass would cost.
    void Object.defineProperty(this.prototype, 'constructor', {
      get(this: NextPromise) {
        if (this.taken === 'none') this.take('awaited');
        return NativePromise;
      },
    });
  }

  constructor(readonly holder: Holder) {
    let fulfil!: NextPromise['fulfil'];
    let reject!: NextPromise['reject'];

    super((yes, no) => {
      fulfil = yes;
      reject = no;
    });
    this.fulfil = fulfil;
    this.reject = reject;
  }

  succeed(value?: unknown): void {
    this.state = 'closed';
    this.fulfil(value);
    this.holder.review();
  }

  fail(error: unknown): void {
    this.error = error;
    this.state = 'unheard';
    if (this.taken !== 'none') return this.deliver();
    if (!this.holder.busy) return this.passOn();
    // The wrapper may await this promise later. It may also be waiting for a response that only this error can
    // bring, so the wait has a limit.
    realTimeout(() => this.passOn(), GRACE_MS).unref();
  }

  /** Fails the wrapper's call with an error that the wrapper has not awaited. */
  passOn(): void {
    if (this.state !== 'unheard') return;
    this.state = 'passed';
    this.holder.fail(this.error);
  }

  override then<A = unknown, B = never>(
    onDone?: Callback<unknown, A>,
    onFailure?: Callback<unknown, B>,
  ): Promise<A | B> {
    // `super.then` reads `constructor`, which marks this promise as awaited.
    if (isAwait(onDone, onFailure)) return super.then(onDone, onFailure);
    return this.chain(() => super.then(onDone, onFailure));
  }

  override finally(callback?: (() => void) | null): Promise<unknown> {
    return this.chain(() => super.finally(callback));
  }

  private chain<T>(attach: () => Promise<T>): Promise<T> {
    const derived = this.holder.makeNextPromise();
    this.take('chained');
    attach().then(
      (value) => derived.succeed(value),
      (error) => derived.fail(error),
    );
    return derived as Promise<T>;
  }

  private take(how: 'awaited' | 'chained'): void {
    this.taken = how;
    if (this.state === 'unheard' || this.state === 'passed') this.deliver();
  }

  private deliver(): void {
    if (this.taken === 'chained' || this.holder.busy) {
      this.state = 'closed';
      void super.then(undefined, ignore);
      this.reject(this.error);
      return this.holder.review();
    }
    // The wrapper has returned, and code that it left running awaits this promise. A rejection could be
    // unhandled and end the process, so that code resumes normally once the error has been answered.
    this.passOn();
    this.holder.afterResponse(() => this.fulfil());
  }
}
