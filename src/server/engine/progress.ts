import { isAbort } from './errors';
import { slot } from './record';
import type { Res } from './types';

/** How far a request has got, over all the mounts that it has entered. */
export class Progress {
  /** How many times something tagged `auth` has had a say. */
  admissions = 0;
  /** How many wrappers and functions have had the request. Each takes the count as its turn. */
  turns = 0;
  /**
   * Whether the last of them may still be at work. A callback or a route in a Router shows that it is
   * not only by ending the response or failing.
   */
  working = true;
  /** A timeout has answered, so nothing more may start. */
  timedOut = false;
  /** Why `req.abortSignal` has fired, if it has. */
  abortReason: unknown = undefined;
  /** Each is called when work may have ended. */
  readonly watchers: (() => void)[] = [];

  /** Gives the request to the next wrapper or function, or to the host. Returns its turn. */
  advance(res: Res): number {
    this.working = res.writableEnded !== true;
    return ++this.turns;
  }

  /** What had the request has finished with it. */
  stop(): void {
    this.working = false;
    this.changed();
  }

  /** Whether `error` only says that the work has obeyed `req.abortSignal`. That is no failure to report. */
  isOwnAbort(error: unknown): boolean {
    return this.abortReason !== undefined && isAbort(error, this.abortReason);
  }

  changed(): void {
    for (const watcher of this.watchers) watcher();
  }
}

export const progresses = slot<Progress>('progress');

export function progressOf(res: Res): Progress {
  const progress = progresses.get(res) ?? new Progress();
  progresses.set(res, progress);
  return progress;
}
