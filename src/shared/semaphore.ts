import { NativePromise } from './natives';

/** A fixed number of slots, with a first-come-first-served queue that its owner keeps bounded. */
export class Semaphore {
  private taken = 0;
  private readonly queue = new Set<() => void>();

  constructor(private readonly slots: number) {}

  /** Takes a slot if one is free. */
  tryAcquire(): boolean {
    if (this.taken >= this.slots) return false;
    this.taken += 1;
    return true;
  }

  get waiting(): number {
    return this.queue.size;
  }

  /**
   * Joins the queue. Resolves to true with a slot, or to false if the waiter left first by calling
   * the function that `onLeave` is given.
   */
  wait(onLeave: (leave: () => void) => void): Promise<boolean> {
    return new NativePromise((resolve) => {
      const admit = (): void => resolve(true);
      this.queue.add(admit);
      onLeave(() => this.queue.delete(admit) && resolve(false));
    });
  }

  release(): void {
    const [first] = this.queue;
    if (first === undefined) this.taken -= 1;
    else {
      this.queue.delete(first);
      first();
    }
  }
}
