import { checkArgument } from '../core/options';
import { aDuration } from '../shared/rules';
import { derive } from './requests';
import { discard, relay } from './responses';
import { stock } from './stock';
import type { Interceptor } from './types';
import { unlessAborted } from './waiting';

/**
 * Aborts with a `TimeoutError` unless the response, body and all, has arrived in `ms`. Inside `retry`
 * it limits each attempt; outside, all of them together.
 */
export function timeout(ms: number): Interceptor {
  checkArgument('timeout', 'ms', ms, aDuration);
  return stock('timeout', (next) => async (request) => {
    request.signal.throwIfAborted();
    const controller = new AbortController();
    const { signal } = controller;
    const timer = setTimeout(
      () =>
        controller.abort(new DOMException(`No complete response after ${ms} ms.`, 'TimeoutError')),
      ms,
    );
    request.signal.addEventListener('abort', () => controller.abort(request.signal.reason), {
      once: true,
    });
    try {
      const sent = next(derive(request, { signal }));
      // A transport that ignores the signal may answer yet.
      sent.then(
        (late) => signal.aborted && discard(late),
        () => {},
      );
      const response = await unlessAborted(signal, sent);
      // A body that nobody reads must not keep the process running.
      timer.unref();
      return relay(response, { signal, onEnd: () => clearTimeout(timer) });
    } catch (error) {
      clearTimeout(timer);
      throw error;
    }
  });
}
