/** What `resource` and `transaction` share: a value is lent to the rest of the chain until its work is over. */
import { lifecycleOf, markReleased, watchPlainRoutes } from '../engine';
import { isClosed } from '../http/response-state';
import { withFields } from '../http/with-fields';
import { toFailure, warnUnhandled } from '../shared/errors';
import { NativePromise } from '../shared/natives';
import { optional } from '../shared/options';
import { aWholeNumber } from '../shared/rules';
import type { Handler, Request, Response, Wrapper } from '../types/handlers';
import { errorOf } from './answered-error';
import { applyChanges, changesBackTo, snapshotHeaders } from './headers';
import { MAX_HELD_BYTES, whileHolding } from './hold';
import { tooLarge, type Holding } from './holding';
import { Observer } from './observe';
import { verdictOn, type Outcome, type Verdict } from './verdict';
import { GRACE_MS, graceRules, Work, type WorkOptions } from './work';

/**
 * Gets a value, calls `use` with it, and gives it back. `use` runs the rest of the chain. It never
 * rejects, and resolves when the work is over. If the value is lost before that, `revoke` starts no
 * further layer, and fails the held reply with `error`.
 */
export type Lender = (
  use: (value: unknown) => Promise<Outcome>,
  req: Request,
  res: Response,
  revoke: (error: unknown) => void,
) => Promise<void>;

export const lendingRules = { maxBytes: optional(aWholeNumber(0)), ...graceRules };

export function lend(
  name: string,
  key: string,
  lender: Lender,
  options: WorkOptions & { holdResponse?: boolean; maxBytes?: number },
): Wrapper {
  const { holdResponse: holds, maxBytes = MAX_HELD_BYTES, graceMs = GRACE_MS } = options;
  watchPlainRoutes();

  async function serve(next: Handler, req: Request, res: Response, hold?: Holding): Promise<void> {
    const seen = new Observer(res);
    const lifecycle = lifecycleOf(res);
    let verdict: Verdict | undefined;
    let answerNow = (): void => {};

    async function use(value: unknown): Promise<Outcome> {
      let work: Work | undefined;
      let thrown: unknown;
      try {
        if (!isClosed(res) && !res.writableEnded) {
          markReleased(res, false);
          work = new Work(name, res, graceMs);
          await work.run(() => next(withFields(req, { [key]: value }), res));
        }
        const isLost = hold && hold.state !== 'holding';
        if (isLost && !lifecycle.wasCutShort && errorOf(res) === undefined)
          throw (hold.failure ?? tooLarge(maxBytes)) as Error;
      } catch (error) {
        thrown = toFailure(error);
      }
      verdict = verdictOn(res, { seen, hold, thrown, handled: work?.failure });
      if (verdict.outcome.ok) lifecycle.commitBegan(graceMs);
      // The work has failed but is still running. Answer its client now, and release when the work is over.
      if (work?.remainder) await (answerNow(), work.remainder);
      markReleased(res);
      return verdict.outcome;
    }

    function revoke(error: unknown): void {
      markReleased(res);
      hold?.fail(error);
    }

    await new NativePromise<void>((resolve, reject) => {
      answerNow = resolve;
      lender(use, req, res, revoke).then(resolve, (error) => {
        if (verdict?.failure === undefined) return reject(error);
        if (error !== verdict.failure)
          warnUnhandled(`Releasing ${key} after a failure failed too`, error);
        resolve();
      });
    });
    if (verdict?.failure !== undefined) throw verdict.failure;
  }

  /** The headers of a failed attempt stay for the error's reply, as in Express, but not for a retry. */
  const forgetFailedAttempt = new WeakMap<Response, () => void>();

  async function serveHeld(next: Handler, req: Request, res: Response): Promise<void> {
    if (!res.headersSent) forgetFailedAttempt.get(res)?.();
    const [{ statusCode }, before] = [res, snapshotHeaders(res)];
    try {
      await whileHolding(res, maxBytes, 'fail', (hold) => serve(next, req, res, hold));
    } catch (error) {
      const undo = changesBackTo(res, before);
      forgetFailedAttempt.set(res, () => {
        applyChanges(res, undo);
        res.statusCode = statusCode;
      });
      throw error;
    }
  }

  return (next) => (req, res) => {
    if (!holds) return serve(next, req, res);
    // A timeout above has answered already: there is nothing to hold, and no work to begin.
    return res.writableEnded ? undefined : serveHeld(next, req, res);
  };
}
