import type { ServerResponse } from 'node:http';
import { stock } from '../../engine';
import { slot } from '../../http/request-slots';
import { whenSent } from '../../http/response-state';
import { checkOptions } from '../../shared/options';
import { finallyMaybeAsync } from '../../shared/try-async';
import type { Wrapper } from '../../types/handlers';

import { beginEntry } from './entry';
import { type LoggerOptions, loggerRules, writeEntry } from './options';

/** The loggers that have yet to write their entry for a request. */
const pending = slot<readonly object[]>('loggers');

export const isLogged = (res: ServerResponse): boolean => Boolean(pending.get(res)?.length);

/**
 * Writes one entry for each request, when it is over.
 *
 * @example
 * new Chain(requestId(), logger({ log: pino(), fields: (req) => ({ user: req.user?.id }) }));
 */
export function logger<Fields extends object = object>(
  options: LoggerOptions<Fields> = {},
): Wrapper {
  checkOptions('logger', options, loggerRules);
  const { log, fields, level } = options as LoggerOptions;
  const settings = { log, fields, level };

  const wrapper: Wrapper = (next) => (req, res) => {
    const loggers = pending.get(res) ?? [];
    // Two mounts that share this logger get one entry between them.
    if (loggers.includes(wrapper)) return next(req, res);
    pending.set(res, [...loggers, wrapper]);
    const finishEntry = beginEntry(req, res);

    const write = (thrown: unknown): void => {
      pending.set(
        res,
        pending.get(res)?.filter((each) => each !== wrapper),
      );
      writeEntry(settings, finishEntry(thrown), req, res);
    };
    return finallyMaybeAsync(
      () => next(req, res),
      (thrown) => whenSent(res, () => write(thrown)),
    );
  };
  return stock(wrapper, { name: 'logger' });
}
