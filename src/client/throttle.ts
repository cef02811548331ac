import { mistake } from '../shared/errors';
import { checkOptions, optional } from '../shared/options';
import { aDuration, aWholeNumber } from '../shared/rules';
import { Semaphore } from '../shared/semaphore';
import { tokenCalls } from './auth/token-calls';
import { watchBody } from './body/watch';
import { mayReach, stock } from './call/layers';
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

/** How long a large body waits for a reader to begin, and for one that has begun to go on. */
const UNREAD_MS = 50;
const STALLED_MS = 10_000;

/** A caller that reads only once it has all its responses must not wait for ever. */
function holdUntilRead(response: Response, release: () => void): Response {
  let timer: NodeJS.Timeout | undefined;
  return watchBody(response, {
    onFull(body) {
      timer = setTimeout(() => {
        if (body.isBeingRead) timer = setTimeout(release, STALLED_MS).unref();
        else release();
      }, UNREAD_MS).unref();
    },
    onWait: () => clearTimeout(timer),
    onEnd: () => (clearTimeout(timer), release()),
  });
}

/**
 * Caps concurrency, rate or both, for all the chains that share the instance. A request is in
 * progress until its body has arrived, unless that is over 64 KiB and nobody has begun to read it.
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
    if (!held && !(tokenCalls().length > 0 && mayReach(next, 'bearerAuth'))) {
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
      return holdUntilRead(await next(request), release);
    } catch (error) {
      release();
      throw error;
    }
  });
}
