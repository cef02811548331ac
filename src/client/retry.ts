import { checkOptions, optional, rule } from '../core/options';
import { aWholeNumber } from '../shared/rules';
import { BodyCopy, replayRules, type ReplayOptions } from './body-copy';
import { derive } from './requests';
import { discard } from './responses';
import { within } from './scope';
import { stock } from './stock';
import type { Interceptor, Transport } from './types';
import { wait } from './waiting';

export interface RetryOptions extends ReplayOptions {
  /** In all, the first included. Default: 3. */
  attempts?: number;
  /** The longest first wait. It doubles each time, up to 10 s. Default: 200. */
  baseDelayMs?: number;
}

const IDEMPOTENT = new Set(['GET', 'HEAD', 'OPTIONS', 'PUT', 'DELETE', 'QUERY']);
const STATUSES = new Set([408, 429, 500, 502, 503, 504]);
const MAX_BACKOFF_MS = 10_000;
const MAX_RETRY_AFTER_MS = 60_000;

/** fetch gives a TypeError for a network error, and for a redirect that it refuses, which would recur. */
function isTransient(error: unknown): boolean {
  const { name, message, code, cause } = Object(error) as Record<string, unknown>;
  if (name === 'TimeoutError' || /^(?:E[A-Z]+|EAI_AGAIN|UND_ERR_\w+)$/.test(String(code)))
    return true;
  const reason = Object(cause) as Record<string, unknown>;
  if (reason.code === undefined && /redirect/.test(String(reason.message))) return false;
  return (
    name === 'TypeError' && /fetch failed|failed to fetch|network|terminated/i.test(String(message))
  );
}

/** Seconds or an HTTP date. Of a repeated header, the first counts. */
function retryAfterMs(response: Response): number | undefined {
  const value = response.headers.get('retry-after') ?? '';
  const seconds = /^(\d+(?:\.\d+)?)\s*(?:,|$)/.exec(value)?.[1];
  if (seconds !== undefined) return Number(seconds) * 1000;
  // The oldest of the three formats names no zone, but it is GMT too.
  const date = /^[a-z]{3}.*?\d\d:\d\d:\d\d(?: \d{4})?/i.exec(value)?.[0];
  const time = Date.parse(`${date} GMT`);
  return Number.isNaN(time) ? undefined : Math.max(0, time - Date.now());
}

/**
 * Tries again after a network error, a timeout below it, 408, 429, 500, 502, 503 or 504. It retries
 * only idempotent methods and requests with an `Idempotency-Key`.
 *
 * @example
 * new ClientChain(timeout(10_000), retry({ attempts: 5 }), timeout(2_000));
 */
export function retry(options: RetryOptions = {}): Interceptor {
  checkOptions('retry', options, {
    attempts: optional(aWholeNumber(1)),
    baseDelayMs: optional(
      rule('a number of milliseconds', (ms) => Number.isFinite(ms) && Number(ms) >= 0),
    ),
    ...replayRules,
  });
  const { attempts = 3, baseDelayMs = 200, maxBodyBytes } = options;

  const backoff = (attempt: number): number =>
    Math.min(MAX_BACKOFF_MS, baseDelayMs * 2 ** Math.min(attempt - 1, 30)) *
    (0.5 + Math.random() / 2);

  async function send(next: Transport, request: Request, copy: BodyCopy): Promise<Response> {
    // Each attempt gets a Request of its own, which the layers below may change.
    let attempt = derive(request, {});
    for (let count = 1; count < attempts; count += 1) {
      let response: Response | undefined;
      let error: unknown;
      try {
        response = await next(attempt);
        if (!STATUSES.has(response.status)) return response;
      } catch (thrown) {
        if (request.signal.aborted || !isTransient(thrown)) throw thrown;
        error = thrown;
      }
      const delay = (response && retryAfterMs(response)) ?? backoff(count);
      const body = delay > MAX_RETRY_AFTER_MS ? undefined : await copy.whole();
      if (body === undefined) return response ?? Promise.reject(error);
      if (response) discard(response);
      await wait(delay, request.signal);
      attempt = derive(request, { body });
    }
    return next(attempt);
  }

  return stock('retry', (next) => async (request) => {
    if (!IDEMPOTENT.has(request.method) && !request.headers.get('idempotency-key'))
      return next(request);
    const copy = new BodyCopy(request, maxBodyBytes);
    try {
      return await within({ tried: new Set() }, () => send(next, request, copy));
    } finally {
      copy.stop();
    }
  });
}
