import { isAbort } from './errors';
import { slot } from './record';
import type { Res } from './types';

/** What logs call the host app's own routes, whose insides we cannot see. */
export const HOST = 'host';

/** How far a request has got, over all the mounts that it has entered. */
export class Progress {
  /** How many times `authorize`, or something tagged `auth`, has had a say. */
  admissions = 0;
  /** How many wrappers and functions have had the request. Each takes the count as its turn. */
  turns = 0;
  /**
   * Whether the last of them may still be at work. A callback or a route in a Router shows that it is
   * not only by ending the response or failing.
   */
  working = true;
  /** The name of the one that has had it last, or has failed, or has answered in place of those below. */
  layer = HOST;
  /** The failures so far, and whether a trace has published each. */
  private readonly failures = new Map<unknown, boolean>();
  /** The turn that was still at work when something above it failed, as a user's own timeout does. */
  overtaken = -1;
  /** A timeout has answered, so nothing more may start. */
  timedOut = false;
  /** Why `req.abortSignal` has fired, if it has. */
  abortReason: unknown = undefined;
  /** Each is called when work may have ended. */
  readonly watchers: (() => void)[] = [];

  /** Gives the request to the next wrapper or function, or to the host. Returns its turn. */
  advance(res: Res, name = this.layer): number {
    this.layer = name;
    this.working = res.writableEnded !== true;
    return ++this.turns;
  }

  /**
   * Notes that `error` has reached the code called `name`. It arose there if it is new, or if that code
   * has the request and has failed with it again, as in a retry. The first trace on its way publishes it.
   */
  blame(
    error: unknown,
    name: string,
    trace?: { fail(error: unknown): void },
    hasRequest = false,
  ): void {
    if (this.isOwnAbort(error)) return;
    if (hasRequest || !this.failures.has(error)) {
      this.failures.set(error, false);
      if (!this.timedOut) this.layer = name;
      if (!hasRequest && this.working) this.overtaken = this.turns;
    }
    if (trace === undefined || this.failures.get(error)) return;
    this.failures.set(error, true);
    trace.fail(error);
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
