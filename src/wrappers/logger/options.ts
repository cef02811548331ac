import { notify } from '../../shared/callbacks';
import { mistake } from '../../shared/errors';
import { aLog, type Level, LEVELS, type Log, writeLog } from '../../shared/log';
import { aFunction, checkArgument, optional, rule } from '../../shared/options';
import { sanitize } from '../../shared/redact';
import { isThenable } from '../../shared/thenable';
import type { Defaults, Request, Response } from '../../types/handlers';
import type { NotInferred } from '../../types/no-infer';

import type { LogEntry } from './entry';

export interface LoggerOptions<Fields extends object = object> {
  /** Default: a line of JSON on the console. */
  log?: Log<LogEntry & NotInferred<Partial<Fields>>>;
  /**
   * Gives more fields for the entry, when the request is over. `req` may lack what the wrappers below
   * would have added, and the entry's own fields cannot be replaced.
   */
  fields?: (req: Request & Record<string, Defaults['body']>, res: Response) => Fields | undefined;
  /**
   * Chooses the logger's method for an entry, or `false` for no entry. A `log` function, and the
   * console's line, get it as the field `level`. Default: `'error'` for a failure, otherwise `'info'`.
   */
  level?: (entry: LogEntry & NotInferred<Partial<Fields>>) => Level | false;
}

export const loggerRules = { log: aLog, fields: optional(aFunction), level: optional(aFunction) };

const aLevel = rule(
  "'debug', 'info', 'warn', 'error' or false",
  (level) => level === false || LEVELS.includes(level as Level),
);

/** If `level` fails, that is a warning, and the entry is written at the `usual` level. */
function chooseLevel(level: () => Level | false, usual: Level): Level | false {
  let chosen: Level | false = usual;
  notify("logger()'s level", () => {
    const given = level();
    if (isThenable(given)) return given.then(() => mistake('level must not be async.'));
    checkArgument('logger', 'what level returns', given, aLevel);
    chosen = given;
  });
  return chosen;
}

/** If `fields` fails, that is a warning, and the entry is still written. */
function extraFields(fields: () => object | undefined): object {
  const extra: Record<string, unknown> = {};
  notify("logger()'s fields", () => {
    const given = fields();
    if (isThenable(given)) return given.then(() => mistake('fields must not be async.'));
    for (const [name, value] of Object.entries<unknown>({ ...given })) {
      extra[name] = typeof value === 'string' ? sanitize(value) : value;
    }
  });
  return extra;
}

/** Gives an entry its further fields and its level, and writes it. */
export function writeEntry(
  { log, fields, level }: LoggerOptions,
  own: LogEntry,
  req: Request,
  res: Response,
): void {
  const entry = fields ? { ...extraFields(() => fields(req as never, res)), ...own } : own;
  const usual = entry.error && (entry.status >= 500 || entry.aborted) ? 'error' : 'info';
  if (level === undefined) return writeLog(log, entry, usual);
  const chosen = chooseLevel(() => level(entry), usual);
  if (chosen === false) return;
  // A logger writes the level itself.
  writeLog(log, typeof log === 'object' ? entry : { ...entry, level: chosen }, chosen);
}
