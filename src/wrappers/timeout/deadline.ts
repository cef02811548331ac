import type { ServerResponse } from 'node:http';
import { lifecycleOf } from '../../engine';
import { slot } from '../../http/request-slots';

const deadlines = slot<Deadline>('deadline');

/** The time limit that a request is under. While it lasts, that of a `timeout` further out is paused. */
export class Deadline {
  private readonly outer: Deadline | undefined;
  private timer: NodeJS.Timeout | undefined = undefined;
  private paused = false;
  private expire: (() => void) | undefined = undefined;

  constructor(
    private readonly res: ServerResponse,
    readonly ms: number,
  ) {
    this.outer = deadlines.get(res);
    this.outer?.pause();
    deadlines.set(res, this);
  }

  start(expire: () => void): void {
    this.expire = expire;
    if (this.paused || this.ms === Infinity) return;
    this.timer = setTimeout(() => {
      const { state, commitMs } = lifecycleOf(this.res);
      // An error in place of a commit that succeeds would have the client send its request again.
      if (state === 'committing') this.timer = setTimeout(expire, commitMs);
      else expire();
    }, this.ms);
  }

  end(): void {
    clearTimeout(this.timer);
    this.expire = undefined;
    deadlines.set(this.res, this.outer);
    this.outer?.resume();
  }

  private pause(): void {
    clearTimeout(this.timer);
    this.paused = true;
  }

  private resume(): void {
    clearTimeout(this.timer);
    this.paused = false;
    if (this.expire) this.start(this.expire);
  }
}
