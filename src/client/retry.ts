import { notify } from '../shared/callbacks';
import { aFunction, checkOptions, listOf, optional, rule } from '../shared/options';
import { aToken, aWholeNumber } from '../shared/rules';
import { BodyCopy, type ReplayOptions, replayRules } from './body/copy';
import { forBalancing } from './call/context';
import { type Next, stock } from './call/layers';
import { IDEMPOTENT, Outgoing } from './call/outgoing';
import { discard } from './responses';
import type { Interceptor } from './types';
import { wait } from './waiting';

/** How an attempt went: it has a `response` or an `error`. */
interface Attempt {
  request: Request;
  /** To read its body, clone it. */
  response?: Response;
  error?: unknown;
  /** The first is 1. */
  attempt: number;
}

export interface RetryOptions extends ReplayOptions {
  /** In all, the first included. Default: 3. */
  attempts?: number;
  /** The longest first wait. It doubles each time, up to 10 s. Default: 200. */
  baseDelayMs?: number;
  /** Default: 408, 429, 500, 502, 503 and 504. */
  statuses?: readonly number[];
  /** Default: the idempotent ones. A request with an `Idempotency-Key` is retried whatever its method. */
  methods?: readonly string[];
  /**
   * Has the last word on each attempt but the last, for the requests that `methods` allows. `undefined`
   * leaves it to `statuses` and the usual errors.
   */
  shouldRetry?: (attempt: Attempt) => boolean | undefined | Promise<boolean | undefined>;
  /** Hears of each retry, before the wait. It is not waited for. */
  onRetry?: (attempt: Attempt & { delayMs: number }) => unknown;
}

const STATUSES = [408, 429, 500, 502, 503, 504];
const MAX_BACKOFF_MS = 10_000;
const MAX_RETRY_AFTER_MS = 60_000;

/** A refused certificate, a failed handshake or a bad argument would be the same the next time. */
const LASTING_CODE =
  /CERT|SELF_SIGNED|UNABLE_TO_|^(?:UND_)?(?:ERR_)?INVALID_|NOT_SUPPORTED|(?:HOSTNAME|REQ_CONTENT_LENGTH)_MISMATCH|^ERR_O?SSL_|^ERR_TLS_(?!HANDSHAKE_TIMEOUT)|^E(?:PROTO|INVAL)$/;

/** fetch gives a TypeError for a network error, and also for a request or a redirect that it refuses. */
function isTransient(error: unknown): boolean {
  const { name, message, code, cause } = Object(error) as Record<string, unknown>;
  const reason = Object(cause) as Record<string, unknown>;
  if ([code, reason.code].some((each) => LASTING_CODE.test(String(each)))) return false;
  if (name === 'TimeoutError' || /^(?:E[A-Z]+|EAI_AGAIN|UND_ERR_\w+)$/.test(String(code)))
    return true;
  if (reason.code === undefined && /redirect|bad port|scheme/.test(String(reason.message)))
    return false;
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
 * Tries again after a network error, a timeout below it, 408, 429, 500, 502, 503 or 504. By default
 * it retries only idempotent methods and requests with an `Idempotency-Key`.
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
    statuses: optional(
      listOf(
        rule(
          'an HTTP status',
          (status) => typeof status === 'number' && /^[2-5]\d\d$/.test(`${status}`),
        ),
      ),
    ),
    methods: optional(listOf(aToken)),
    shouldRetry: optional(aFunction),
    onRetry: optional(aFunction),
    ...replayRules,
  });
  const { attempts = 3, baseDelayMs = 200, maxBodyBytes, shouldRetry, onRetry } = options;
  const statuses = new Set(options.statuses ?? STATUSES);
  const methods = new Set((options.methods ?? IDEMPOTENT).map((method) => method.toUpperCase()));

  const backoff = (attempt: number): number =>
    Math.min(MAX_BACKOFF_MS, baseDelayMs * 2 ** Math.min(attempt - 1, 30)) *
    (0.5 + Math.random() / 2);

  /** The wait and the body for another attempt, or nothing if there is to be none. */
  async function planRetry(
    outcome: Attempt,
    copy: BodyCopy,
  ): Promise<{ delayMs: number; body: Uint8Array | null } | undefined> {
    const { response, error, attempt } = outcome;
    const usual = response ? statuses.has(response.status) : isTransient(error);
    if (!((await shouldRetry?.(outcome)) ?? usual)) return undefined;
    const delayMs = (response && retryAfterMs(response)) ?? backoff(attempt);
    const body = delayMs > MAX_RETRY_AFTER_MS ? undefined : await copy.whole();
    return body === undefined ? undefined : { delayMs, body };
  }

  async function send(next: Next, request: Outgoing, copy: BodyCopy): Promise<Response> {
    // The layers below may change a Request's headers, and each attempt starts from the same ones.
    const original = request.withHeaders({});
    let sent = request;
    for (let attempt = 1; attempt < attempts; attempt += 1) {
      const outcome: Attempt = { request: request.base, attempt };
      try {
        outcome.response = await next(sent);
      } catch (error) {
        outcome.error = error;
      }
      const { response, error } = outcome;
      if (request.signal.aborted) return response ?? Promise.reject(error);
      const again = await planRetry(outcome, copy).catch((failure) => {
        if (response) discard(response);
        throw failure;
      });
      if (again === undefined) return response ?? Promise.reject(error);
      const { delayMs, body } = again;
      notify("retry()'s onRetry", () => onRetry?.({ ...outcome, delayMs }));
      if (response) discard(response);
      await wait(delayMs, request.signal);
      sent = original.with({ body });
    }
    return next(sent);
  }

  return stock('retry', (next) => async (given) => {
    if (!methods.has(given.method.toUpperCase()) && !given.headers.get('idempotency-key'))
      return next(given);
    // The callbacks are shown a Request, which must have the headers that have been added so far.
    const request = shouldRetry || onRetry ? new Outgoing(given.toRequest()) : given;
    const copy = new BodyCopy(request, maxBodyBytes);
    try {
      return await forBalancing({ tried: new Set() }, () => send(next, request, copy));
    } finally {
      copy.stop();
    }
  });
}
