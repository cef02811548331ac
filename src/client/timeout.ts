import { checkArgument } from '../core/options';
import { aDuration } from '../shared/rules';
import { relay } from './relay';
import { derive } from './requests';
import { discard } from './responses';
import { stock } from './stock';
import type { Interceptor } from './types';
import { unlessAborted } from './waiting';

/** With `isIdle`, the time runs only while we wait for bytes, and starts anew for each wait. */
function limit(name: string, ms: number, message: string, isIdle: boolean): Interceptor {
  checkArgument(name, 'ms', ms, aDuration);
  return stock(name, (next) => async (request) => {
    const outer = request.signal;
    outer.throwIfAborted();
    const controller = new AbortController();
    const { signal } = controller;
    const forward = (): void => controller.abort(outer.reason);
    const expire = (): void => controller.abort(new DOMException(message, 'TimeoutError'));
    let timer = setTimeout(expire, ms);
    const pause = (): void => clearTimeout(timer);
    const restart = (): void => {
      pause();
      timer = setTimeout(expire, ms).unref();
    };
    const onEnd = (): void => {
      pause();
      outer.removeEventListener('abort', forward);
    };
    outer.addEventListener('abort', forward);
    try {
      const response = await unlessAborted(signal, next(derive(request, { signal })), discard);
      // A body that nobody reads must not keep the process running.
      timer.unref();
      return relay(response, { signal, onEnd, ...(isIdle && { onWait: restart, onChunk: pause }) });
    } catch (error) {
      onEnd();
      throw error;
    }
  });
}

/**
 * Aborts with a `TimeoutError` unless the response, body and all, has arrived in `ms`. Inside `retry`
 * it limits each attempt; outside, all of them together.
 */
export const timeout = (ms: number): Interceptor =>
  limit('timeout', ms, `No complete response after ${ms} ms.`, false);

/**
 * Aborts with a `TimeoutError` when no headers or body bytes come for `ms`, so a live stream runs on.
 * Time that the body waits for a slow reader does not count.
 */
export const idleTimeout = (ms: number): Interceptor =>
  limit('idleTimeout', ms, `Nothing was received for ${ms} ms.`, true);
