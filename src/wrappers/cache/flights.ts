import { NativePromise } from '../../shared/natives';
import type { Stored } from './entry';

/** How long a request waits for another's reply before it runs the handler itself. */
const MAX_WAIT_MS = 10_000;
/** How many requests may wait for one reply. */
const MAX_FOLLOWERS = 10_000;

/** `again`: the leader's client hung up, so one of the others should lead. */
export type Landing = { key: string; stored: Stored } | 'unshareable' | 'again';

/** One run of the handler that simultaneous misses wait for. */
export class Flight {
  private followers = 0;
  private readonly landed: Promise<Landing>;
  private resolve!: (landing: Landing) => void;
  private timer: NodeJS.Timeout | undefined;

  constructor(
    private readonly all: Map<string, Flight>,
    private readonly key: string,
  ) {
    this.landed = new NativePromise((resolve) => (this.resolve = resolve));
    all.set(key, this);
  }

  follow(): Promise<Landing> {
    if (++this.followers > MAX_FOLLOWERS) return NativePromise.resolve('unshareable');
    this.timer ??= setTimeout(() => this.land('unshareable'), MAX_WAIT_MS).unref();
    return this.landed;
  }

  /** Only the first landing counts. A reply stays on offer until it has been `saved`. */
  land(landing: Landing, saved?: Promise<unknown>): void {
    this.resolve(landing);
    const leave = (): void => {
      clearTimeout(this.timer);
      if (this.all.get(this.key) === this) this.all.delete(this.key);
    };
    if (saved) void saved.then(leave);
    else leave();
  }
}
