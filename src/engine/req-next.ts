import type { NextFunction } from '../types/handlers';
import type { Req } from './types';

/**
 * Express's `req.next`, to which `res.sendFile`, `res.render` and `res.format` send their failures.
 * A run borrows it, so that those reach its wrappers. On other hosts there is nothing to borrow.
 */
export class ReqNext {
  /** The host's function. */
  hosts: NextFunction | undefined;
  /** The function that we last put in its place. */
  ours: NextFunction | undefined = undefined;

  /** `own` gives a signal to the run's innermost call. */
  constructor(
    private readonly req: Req,
    private readonly own: NextFunction,
  ) {
    this.hosts = req.next;
  }

  borrow(next = this.own): void {
    if (this.hosts !== undefined) this.req.next = this.ours = next;
  }

  giveBack(): void {
    if (this.hosts !== undefined) this.req.next = this.hosts;
  }

  /** Whether `req.next` is still our function. A Router inside the run may have replaced it. */
  get isOurs(): boolean {
    return this.ours !== undefined && this.req.next === this.ours;
  }
}
