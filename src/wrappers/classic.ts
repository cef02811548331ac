import { aFunction, checkOptions, optional } from '../core/options';
import { Chain } from '../server/chain';
import { aLog } from '../shared/log';
import { logger, type LoggerOptions } from './logger';
import { recover, type RecoverOptions } from './recover';
import { requestId } from './request-id';

/**
 * A chain of `requestId`, `logger` and `recover`: the start of most stacks.
 *
 * @example
 * const noAuth = classic({ log: pino() }).append(timeout(5_000));
 */
export function classic(options: LoggerOptions & RecoverOptions = {}): Chain<{ id: string }> {
  checkOptions('classic', options, { log: aLog, onError: optional(aFunction) });
  const { log, onError } = options;
  return new Chain(requestId(), logger({ log }), recover({ onError }));
}
