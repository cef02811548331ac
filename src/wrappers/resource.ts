import { toFailure, warnUnhandled } from '../core/errors';
import { aFunction, aName, checkArgument, checkOptions, optional } from '../core/options';
import { lifecycleOf, watchPlainRoutes } from '../server/engine';
import { statusFor } from '../server/error-kinds';
import { withFields } from '../server/fields';
import { isClosed } from '../server/response/done';
import type { Handler, Request, Response, Wrapper } from '../server/types';
import { aBoolean, aWholeNumber } from '../shared/rules';
import { errorOf } from './answered-error';
import { holdResponse, MAX_HELD_BYTES, tooLarge, type HeldResponse } from './response/hold';
import { Observer } from './response/observe';
import { GRACE_MS, graceRules, Work, type WorkOptions } from './response/work';
import { stock } from './stock';

/** How a request went, for `release`. */
export interface Outcome {
  /** No error, timeout or hang-up, and a status below 400: the time to commit. */
  ok: boolean;
  error?: unknown;
  status: number;
  aborted: boolean;
}

export interface ResourceOptions<Value, Needs = unknown> extends WorkOptions {
  acquire: (req: Request<Needs>, res: Response) => Value;
  /** Runs exactly once for each value that `acquire` gave. */
  release: (value: Awaited<Value>, outcome: Outcome) => unknown;
  /** Send nothing until `release` has succeeded, so that a failed commit is never a 2xx. */
  holdResponse?: boolean;
  /** The most that `holdResponse` holds. A larger response fails. Default: 1 MiB. */
  maxBytes?: number;
}

/**
 * Gives each request a connection or a transaction as `req[key]`, and releases it when the work is
 * over, which after a hang-up or a timeout is later than the response.
 *
 * @example
 * resource('tx', {
 *   acquire: () => db.begin(),
 *   release: (tx, { ok }) => (ok ? tx.commit() : tx.rollback()),
 *   holdResponse: true,
 * });
 */
export function resource<Key extends string, Value, Needs = unknown>(
  key: Key,
  options: ResourceOptions<Value, Needs>,
): Wrapper<Record<Key, Awaited<Value>>, Needs> {
  checkArgument('resource', 'the key', key, aName);
  checkOptions('resource', options, {
    acquire: aFunction,
    release: aFunction,
    holdResponse: optional(aBoolean),
    maxBytes: optional(aWholeNumber(0)),
    ...graceRules,
  });
  const { acquire, release, holdResponse: hold, maxBytes = MAX_HELD_BYTES } = options;
  const { graceMs = GRACE_MS } = options;
  watchPlainRoutes();
  const name = `resource(${key})`;
  type Next = Handler<Needs & Record<Key, Awaited<Value>>>;

  async function use(
    next: Next,
    req: Request & Needs,
    res: Response,
    held?: HeldResponse,
  ): Promise<void> {
    const seen = new Observer(res);
    const value = await acquire(req, res);
    const lifecycle = lifecycleOf(res);
    let work: Work | undefined;
    let thrown: unknown;
    try {
      if (!isClosed(res) && !res.writableEnded) {
        const fields = { [key]: value } as Record<Key, Awaited<Value>>;
        work = new Work(name, res, graceMs);
        await work.run(() => next(withFields(req, fields), res));
      }
      if (held?.sent && !lifecycle.wasCutShort && errorOf(res) === undefined)
        throw tooLarge(maxBytes);
    } catch (error) {
      thrown = toFailure(error);
    }
    // `recover` below, `timeout` above or an error handler may have answered a failure.
    const isOwn = thrown !== undefined && !lifecycle.isFromCut(thrown);
    const error = isOwn ? thrown : (errorOf(res) ?? thrown ?? work?.failure);
    const aborted = held && !lifecycle.wasCutShort ? isClosed(res) : seen.aborted;
    const status =
      isOwn && !res.headersSent && !lifecycle.wasCutShort ? statusFor(thrown, res) : seen.status;
    const ok = error === undefined && !aborted && !lifecycle.wasCutShort && status < 400;
    if (ok) lifecycle.commitBegan(graceMs);
    const letGo = async (): Promise<void> => {
      try {
        await release(value, { ok, error, status, aborted });
      } catch (failure) {
        if (thrown === undefined) throw failure;
        if (failure === thrown) return;
        warnUnhandled(`Releasing ${key} after a failure failed too`, failure);
      }
    };
    if (work?.remainder) void work.remainder.then(letGo);
    else await letGo();
    if (thrown !== undefined) throw thrown;
  }

  const wrapper: Wrapper<Record<Key, Awaited<Value>>, Needs> = (next) => (req, res) => {
    if (!hold) return use(next, req, res);
    // A timeout above has answered already: there is nothing to hold, and no work to begin.
    if (res.writableEnded) return undefined;
    return holdResponse(res, (held) => use(next, req, res, held), { maxBytes, overflow: 'fail' });
  };
  return stock(wrapper, { name });
}
