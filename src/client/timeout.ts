import { checkArgument } from '../shared/options';
import { sanitize } from '../shared/redact';
import { aDuration } from '../shared/rules';
import { isStreamed } from './body/copy';
import { watchBody } from './body/watch';
import { stock } from './call/layers';
import { Outgoing } from './call/outgoing';
import { discard } from './responses';
import type { Interceptor } from './types';
import { unlessAborted } from './waiting';

/** Only a stream is watched. Any other body would lose its length, and could not follow a redirect. */
function watchUpload(request: Outgoing, onChunk: () => void): Outgoing {
  if (!isStreamed(request)) return request;
  const watcher = new TransformStream({
    transform: (chunk, controller) => (onChunk(), controller.enqueue(chunk)),
  });
  return request.with({ body: request.base.body?.pipeThrough(watcher) });
}

/**
 * An abort signal alone would not do for the body. It also fails one that came in time and is read later.
 *
 * With `isIdle`, the time runs only while we wait for bytes, and starts anew for each wait.
 */
function limit(name: string, ms: number, message: string, isIdle: boolean): Interceptor {
  checkArgument(name, 'ms', ms, aDuration);
  return stock(name, (next) => async (request) => {
    const outer = request.signal;
    outer.throwIfAborted();
    const controller = new AbortController();
    const { signal } = controller;
    const forward = (): void => controller.abort(outer.reason);
    const expire = (): void => {
      const text = `${request.method} ${sanitize(request.url)}: ${message}`;
      controller.abort(new DOMException(text, 'TimeoutError'));
    };
    let timer = setTimeout(expire, ms);
    let isWaiting = true;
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
      const sent = isIdle ? watchUpload(request, () => isWaiting && timer.refresh()) : request;
      const response = await unlessAborted(signal, next(sent.withSignal(signal)), discard);
      isWaiting = false;
      // A body that nobody reads must not keep the process running.
      timer.unref();
      return watchBody(response, {
        signal,
        onEnd,
        ...(isIdle && { onWait: restart, onChunk: pause }),
      });
    } catch (error) {
      isWaiting = false;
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
 * Each chunk of a streamed upload starts the time anew, and waiting for a slow reader does not count.
 */
export const idleTimeout = (ms: number): Interceptor =>
  limit('idleTimeout', ms, `Nothing was received for ${ms} ms.`, true);
