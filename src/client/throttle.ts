import { mistake } from '../core/errors';
import { checkOptions, optional } from '../core/options';
import { aDuration, aWholeNumber } from '../shared/rules';
import { Semaphore } from '../shared/semaphore';
import { errands } from './auth/errands';
import { mayReach } from './below';
import { relay } from './relay';
import { stock } from './stock';
import type { Interceptor } from './types';

export interface ThrottleOptions {
  /** How many requests may be in progress. */
  concurrency?: number;
  /** How many may start in any `intervalMs`. */
  rate?: number;
  /** Default: 1000. */
  intervalMs?: number;
  /** How many may wait. One more fails with the code `CHAINWARE_QUEUE_FULL`. Default: 1000. */
  queue?: number;
}

/**
 * Caps concurrency, rate or both, for all the chains that share the instance. A request is in
 * progress until its body has arrived, or its reader has fallen 64 KiB behind.
 *
 * @example
 * throttle({ concurrency: 4, rate: 10 });
 */
export function throttle(options: ThrottleOptions): Interceptor {
  checkOptions('throttle', options, {
    concurrency: optional(aWholeNumber(1)),
    rate: optional(aWholeNumber(1)),
    intervalMs: optional(aDuration),
    queue: optional(aWholeNumber(0)),
  });
  const { concurrency = Infinity, rate, intervalMs = 1000, queue = 1000 } = options;
  if (concurrency === Infinity && !rate) mistake('throttle() needs concurrency, rate or both.');
  const slots = new Semaphore(concurrency);
  const starts = rate === undefined ? undefined : new Semaphore(rate);

  async function queueFor(semaphore: Semaphore, signal: AbortSignal): Promise<void> {
    signal.throwIfAborted();
    if (slots.waiting + (starts?.waiting ?? 0) >= queue) {
      const error = new Error(`chainware: throttle()'s queue of ${queue} is full.`);
      throw Object.assign(error, { code: 'CHAINWARE_QUEUE_FULL' });
    }
    // The timers that give starts back do not keep the process running, but a waiter must.
    const alive = setInterval(() => {}, 60_000);
    const admitted = await semaphore.wait((leave) =>
      signal.addEventListener('abort', leave, { once: true }),
    );
    clearInterval(alive);
    if (!admitted) throw signal.reason;
  }

  return stock('throttle', (next) => async (request) => {
    let held = slots.tryAcquire();
    // A call for a token may be on behalf of a request that is below us, and has the last slot.
    if (!held && !(errands().length > 0 && mayReach(next, 'bearerAuth'))) {
      await queueFor(slots, request.signal);
      held = true;
    }
    const release = (): void => {
      if (held) slots.release();
      held = false;
    };
    try {
      if (starts) {
        if (!starts.tryAcquire()) await queueFor(starts, request.signal);
        setTimeout(() => starts.release(), intervalMs).unref();
      }
      const response = await next(request);
      // A caller that reads only once it has all its responses would otherwise wait for ever.
      return relay(response, { onEnd: release, onFull: release });
    } catch (error) {
      release();
      throw error;
    }
  });
}
