import type { ServerResponse } from 'node:http';
import { slot } from '../http/request-slots';
import { isClosed } from '../http/response-state';
import { acknowledge, methodsOf, streamError, type Patchable } from './patch';

export interface Watcher {
  /** A chunk, from `write` or `end`, has gone on to an open response. */
  onWrite?(chunk: unknown, encoding: unknown): void;
  /** `end` has been called, perhaps again or after a hang-up. */
  onEnd(wasOpen: boolean, wasMuted: boolean): void;
}

/**
 * A tap: one patch on `write` and `end` that tells its watchers of each call. Wrappers share it while no
 * other patch is between them.
 */
export class Tap {
  readonly watchers: Watcher[] = [];
  /** While this is set, `write` and `end` are not passed on. */
  muted = false;
  private ended = false;
  /** Whether `end` is on the stack. In HTTP/2, and in some mocks, it gives its chunk to `write`. */
  private ending = false;
  private readonly beneath: Pick<Patchable, 'write' | 'end'>;
  private readonly patches: Pick<Patchable, 'write' | 'end'>;

  constructor(private readonly res: ServerResponse) {
    const { write, end } = methodsOf(res);
    this.beneath = { write, end };
    // V8 takes `res.end = () => ...` to be long-lived, and would keep the whole request as long.
    this.patches = { write: this.write.bind(this), end: this.end.bind(this) };
    Object.assign(res, this.patches);
  }

  /** Whether it is the first to see what is written to `res`. */
  isOnTopOf(res: ServerResponse): boolean {
    const { write, end } = methodsOf(res);
    return res === this.res && write === this.patches.write && end === this.patches.end;
  }

  private write(...args: unknown[]): unknown {
    if (this.muted) {
      acknowledge(args, streamError('ERR_STREAM_DESTROYED', 'The response has been answered.'));
      return false;
    }
    const open = !this.ending && this.isOpen;
    const result = this.beneath.write.apply(this.res, args);
    if (open) for (const watcher of this.watchers) watcher.onWrite?.(args[0], args[1]);
    return result;
  }

  private end(...args: unknown[]): unknown {
    const { isOpen: open, muted } = this;
    let result: unknown = this.res;
    this.ending = true;
    try {
      if (muted) acknowledge(args);
      else result = this.beneath.end.apply(this.res, args);
    } finally {
      this.ending = false;
    }
    this.ended = true;
    for (const watcher of this.watchers) {
      if (open) watcher.onWrite?.(args[0], args[1]);
      watcher.onEnd(open, muted);
    }
    return result;
  }

  private get isOpen(): boolean {
    return !this.ended && !this.muted && !isClosed(this.res);
  }
}

const taps = slot<Tap>('tap');

/** A tap that sees the response as the code below writes it. */
export function tapOf(res: ServerResponse): Tap {
  const latest = taps.get(res);
  if (latest?.isOnTopOf(res)) return latest;
  const tap = new Tap(res);
  taps.set(res, tap);
  return tap;
}
