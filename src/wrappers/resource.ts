import { stock } from '../engine';
import { lend, lendingRules, type Lender } from '../response/lend';
import type { Outcome } from '../response/verdict';
import type { WorkOptions } from '../response/work';
import { aFunction, aName, checkArgument, checkOptions, optional } from '../shared/options';
import { aBoolean } from '../shared/rules';
import type { Request, Response, Wrapper } from '../types/handlers';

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
 * Gives each request a value, such as a connection, as `req[key]`. It is released when the handler has
 * finished, which after a hang-up or a timeout is later than the response. For an ORM's transaction,
 * use `transaction`.
 *
 * @example
 * resource('db', { acquire: () => pool.connect(), release: (client) => client.release() });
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
    ...lendingRules,
  });
  const { acquire, release } = options;
  const name = `resource(${key})`;
  const lender: Lender = async (use, req, res) => {
    const value = await acquire(req as Request<Needs>, res);
    await release(value, await use(value));
  };
  return stock(lend(name, key, lender, options), { name, facts: { sets: key } }) as Wrapper<
    Record<Key, Awaited<Value>>,
    Needs
  >;
}
