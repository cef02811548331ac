import { Chain } from '../chain/chain';
import { aFunction, checkNoMore, checkOptions, optional } from '../shared/options';
import { logger } from './logger/logger';
import { loggerRules, type LoggerOptions } from './logger/options';
import { recover, type RecoverOptions } from './recover';
import { requestId } from './request-id';

export type ClassicOptions<Fields extends object = object> = LoggerOptions<Fields> & RecoverOptions;

/**
 * A chain of `requestId`, `logger` and `recover`: the start of most stacks.
 *
 * @example
 * const noAuth = classic({ log: pino() }).append(timeout(5_000));
 */
export function classic<Fields extends object = object>(
  options?: ClassicOptions<Fields>,
): Chain<{ id: string }>;
export function classic(options: ClassicOptions = {}, ...more: unknown[]): Chain<{ id: string }> {
  checkNoMore('classic', more, 'Write classic(options).append(wrapper).');
  checkOptions('classic', options, { ...loggerRules, onError: optional(aFunction) });
  const { onError, ...logging } = options;
  return new Chain(requestId(), logger(logging), recover({ onError }));
}
