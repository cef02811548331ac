import { stock } from '../engine';
import { causesOf } from '../http/errors';
import { slot } from '../http/request-slots';
import { lend, lendingRules, type Lender } from '../response/lend';
import type { Outcome } from '../response/verdict';
import type { WorkOptions } from '../response/work';
import { mistake, toFailure, toMistake, warn } from '../shared/errors';
import { nextTurn } from '../shared/natives';
import { aFunction, checkArgument, checkOptions } from '../shared/options';
import type { Request, Wrapper } from '../types/handlers';

export interface TransactionOptions extends WorkOptions {
  /** The largest reply that is held until the commit. A larger one fails the request. Default: 1 MiB. */
  maxBytes?: number;
}

type Run<Tx, Needs> = (use: (tx: Tx) => Promise<void>, req: Request<Needs>) => unknown;

/** The `transaction` whose work a request is in. */
const current = slot<object>('transaction');

const CALLED_TWICE =
  'transaction(): use was called a second time, as by an ORM that retries. Begin and commit in run ' +
  'yourself, and retry in a wrapper above the transaction. docs/guides/databases.md has the recipes.';

const NOT_AWAITED =
  'transaction(): run finished before use did. It must begin, await use(tx), and then commit. ' +
  'docs/guides/databases.md has the recipes.';

const NO_COMMIT =
  "transaction(): run gave back use's own promise, so no commit or rollback can follow it. A " +
  'synchronous driver has committed before the handler runs. docs/guides/databases.md has a recipe for SQLite.';

const ignore = (): void => {};

/** What `use` rejects with, to have the ORM roll back. */
const reasonFor = ({ error, status, aborted }: Outcome): unknown =>
  error ?? new Error(aborted ? 'The client hung up.' : `The reply has the status ${status}.`);

/** An ORM's callback form, as a lender. */
function lenderFor(run: Run<unknown, unknown>, instance: object): Lender {
  let hasWarned = false;
  return async (lendTo, req, res, revoke) => {
    let state = 'unused' as 'unused' | 'working' | 'over';
    let work: Promise<void> | undefined;
    let rollback: unknown;
    let failure: unknown;

    async function doWork(tx: unknown): Promise<void> {
      if (state !== 'unused') throw (failure ??= toMistake(CALLED_TWICE));
      state = 'working';
      // A synchronous driver throws when its callback returns a promise. No work may have begun by then.
      await nextTurn();
      current.set(res, instance);
      const outcome = await lendTo(tx);
      current.set(res, undefined);
      state = 'over';
      if (!outcome.ok) throw (rollback = reasonFor(outcome));
    }

    function use(tx: unknown): Promise<void> {
      const promise = doWork(tx);
      promise.catch(ignore);
      work ??= promise;
      return promise;
    }

    try {
      const result = run(use, req);
      if (work !== undefined && result === work && !hasWarned) {
        hasWarned = true;
        warn('CHAINWARE_LIKELY_MISTAKE', NO_COMMIT);
      }
      await result;
    } catch (error) {
      // An ORM passes our own rejection back, perhaps as a cause, once it has rolled back.
      if (rollback === undefined || !causesOf(error).includes(rollback))
        failure ??= toFailure(error);
    }
    if (state !== 'over') {
      failure ??= toMistake(NOT_AWAITED);
      if (state === 'unused') state = 'over';
      else revoke(failure);
      // Were the failure answered now, the handler's own reply could get in before it.
      await work?.catch(ignore);
    }
    if (failure !== undefined) throw failure;
  };
}

/**
 * Runs the rest of the chain in a database transaction, as `req.tx`. `run` begins the transaction and
 * calls `use` with it. `use` rejects after an error, a timeout, a hang-up or a status of 400 or more,
 * so that the ORM rolls back. The client hears nothing until `run` has finished.
 *
 * @example
 * const inTransaction = transaction<Knex.Transaction>((use) =>
 *   db.transaction(async (tx) => {
 *     await use(tx);
 *     // After a failed query that the handler has caught, PostgreSQL's COMMIT would silently roll back.
 *     await tx.raw('SELECT 1');
 *   }),
 * );
 * auth.on(app).post('/books', express.json(), inTransaction, addBook);
 */
export function transaction<Tx, Needs = unknown>(
  run: Run<Tx, Needs>,
  options: TransactionOptions = {},
): Wrapper<{ tx: Tx }, Needs> {
  checkArgument('transaction', 'run', run, aFunction);
  checkOptions('transaction', options, lendingRules);
  const instance = {};
  const lender = lenderFor(run as Run<unknown, unknown>, instance);
  const begin = lend('transaction', 'tx', lender, { ...options, holdResponse: true });

  const wrapper: Wrapper = (next) => {
    const inNewTransaction = begin(next);
    return (req, res) => {
      const open = current.get(res);
      if (open === undefined) return inNewTransaction(req, res);
      if (open === instance) return next(req, res);
      return mistake(
        'transaction(): this request is already in another transaction, whose req.tx would be ' +
          'replaced. Share one transaction() between the stacks, or use resource() with another key.',
      );
    };
  };
  return stock(wrapper, { name: 'transaction' }) as Wrapper<{ tx: Tx }, Needs>;
}
