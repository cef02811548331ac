import type { ServerResponse } from 'node:http';
import { withFields } from '../http/with-fields';
import { note } from '../shared/annotations';
import { aFunction, aName, checkArgument, checkNoMore } from '../shared/options';
import { andThen } from '../shared/thenable';
import type { Request, Response, Wrapper } from '../types/handlers';

/**
 * A wrapper that sets `req[key]` to what `fn` returns or resolves to. If `fn` has responded by then,
 * the chain stops there.
 *
 * @example
 * const withBook = auth.append(
 *   provide('book', async (req, res) => (await findBook(req.params.id)) ?? res.sendStatus(404)),
 * );
 */
export function provide<Key extends string, Value, Needs = unknown>(
  key: Key,
  fn: (req: Request<Needs>, res: Response) => Value,
): Wrapper<Record<Key, Exclude<Awaited<Value>, ServerResponse>>, Needs>;
export function provide<Key extends string, Value, Needs = unknown>(
  key: Key,
  fn: (req: Request<Needs>, res: Response) => Value,
  ...more: unknown[]
): Wrapper<Record<Key, Exclude<Awaited<Value>, ServerResponse>>, Needs> {
  checkNoMore('provide', more, 'Close its bracket before the next wrapper.');
  checkArgument('provide', 'the key', key, aName);
  checkArgument('provide', 'the second argument', fn, aFunction);
  const wrapper: Wrapper<Record<Key, never>, Needs> = (next) => (req, res) => {
    const alreadyStreaming = res.headersSent;
    return andThen<unknown>(fn(req, res), (value) => {
      const responded =
        res.writableEnded || value === res || (res.headersSent && !alreadyStreaming);
      return responded
        ? undefined
        : next(withFields(req, { [key]: value } as Record<Key, never>), res);
    });
  };
  return note(wrapper, { name: `provide(${key})`, facts: { sets: key } });
}
