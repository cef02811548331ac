/**
 * A caller may give one signal to all its calls. Node would add a listener to it for each, take them
 * off only as it collects garbage, and warn when there are many. We keep one, while any call is open.
 */
import { finished } from 'node:stream';

class Followers {
  private readonly open = new Set<WeakRef<AbortController>>();
  private readonly abortAll = (): void => {
    for (const each of this.open) each.deref()?.abort(this.signal.reason);
  };

  constructor(private readonly signal: AbortSignal) {}

  /** Returns the function that takes it off again. */
  add(follower: WeakRef<AbortController>): () => void {
    if (this.open.size === 0) this.signal.addEventListener('abort', this.abortAll);
    this.open.add(follower);
    return () => {
      this.open.delete(follower);
      if (this.open.size === 0) this.signal.removeEventListener('abort', this.abortAll);
    };
  }
}

const bySignal = new WeakMap<AbortSignal, Followers>();

/** For a call whose body is dropped unread. */
const collected = new FinalizationRegistry<() => void>((leave) => leave());

/** One call's own signal, which follows the caller's. The call's Request has to keep this alive. */
export class Follower {
  private readonly controller = new AbortController();
  readonly signal: AbortSignal = this.controller.signal;
  private readonly leave: () => void;

  constructor(source: AbortSignal) {
    const followers = bySignal.get(source) ?? new Followers(source);
    bySignal.set(source, followers);
    if (source.aborted) this.controller.abort(source.reason);
    this.leave = followers.add(new WeakRef(this.controller));
    collected.register(this, this.leave, this);
  }

  /** Stops following once `body` is over, or with none at once. */
  stopAfter(body?: ReadableStream | null): void {
    if (body instanceof ReadableStream) return void finished(body as never, () => this.stopAfter());
    collected.unregister(this);
    this.leave();
  }
}
