import type { ServerResponse } from 'node:http';
import { followRoute, routeOf } from '../audit/route-of';
import { lifecycleOf, stateOf, stock } from '../engine';
import { slot } from '../http/request-slots';
import { whenSent } from '../http/response-state';
import { errorOf } from '../response/answered-error';
import { Observer } from '../response/observe';
import { notify } from '../shared/callbacks';
import { mistake } from '../shared/errors';
import {
  aLog,
  type Level,
  LEVELS,
  type Log,
  type LoggedError,
  millisecondsSince,
  toLoggedError,
  writeLog,
} from '../shared/log';
import { aFunction, checkArgument, checkOptions, optional, rule } from '../shared/options';
import { sanitize } from '../shared/redact';
import { isThenable } from '../shared/thenable';
import { always } from '../shared/try-async';
import type { Defaults, Request, Response, Wrapper } from '../types/handlers';

export interface LogEntry {
  method: string;
  /** The original URL, with credentials redacted. */
  url: string;
  /** The full pattern of the Express route, such as `/shops/:shop/books/:id`. */
  route?: string;
  /** 499 if the client hung up before anything was written. */
  status: number;
  bytes: number;
  durationMs: number;
  requestId?: string;
  /** Whether the connection closed before the response was complete. */
  aborted: boolean;
  /** The layer that answered or failed; `host` for a route after `toExpress`. */
  answeredBy?: string;
  error?: LoggedError;
  /** What the `level` option chose. */
  level?: Level;
}

export interface LoggerOptions<Fields extends object = object> {
  /** Default: a line of JSON on the console. */
  log?: Log<LogEntry & NoInfer<Partial<Fields>>>;
  /**
   * Gives more fields for the entry, when the request is over. `req` may lack what the wrappers below
   * would have added, and the entry's own fields cannot be replaced.
   */
  fields?: (req: Request & Record<string, Defaults['body']>, res: Response) => Fields | undefined;
  /**
   * Chooses the logger's method for an entry, or `false` for no entry. A `log` function, and the
   * console's line, get it as the field `level`. Default: `'error'` for a failure, otherwise `'info'`.
   */
  level?: (entry: LogEntry & NoInfer<Partial<Fields>>) => Level | false;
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

  function writeEntry(entry: LogEntry): void {
    const usual = entry.error && (entry.status >= 500 || entry.aborted) ? 'error' : 'info';
    if (level === undefined) return writeLog(log, entry, usual);
    const chosen = chooseLevel(() => level(entry), usual);
    if (chosen === false) return;
    // A logger writes the level itself.
    writeLog(log, typeof log === 'object' ? entry : { ...entry, level: chosen }, chosen);
  }

  const wrapper: Wrapper = (next) => (req, res) => {
    const loggers = pending.get(res) ?? [];
    // Two mounts that share this logger get one entry between them.
    if (loggers.includes(wrapper)) return next(req, res);
    pending.set(res, [...loggers, wrapper]);
    followRoute(req);
    const lifecycle = lifecycleOf(res);
    const { turn } = lifecycle;
    const start = performance.now();
    const { method } = req;
    const url = req.originalUrl ?? req.url;
    const seen = new Observer(res);

    const write = (thrown: unknown): void => {
      const { id } = req as { id?: unknown };
      const unlessCut = (error: unknown): unknown =>
        lifecycle.isFromCut(error) ? undefined : error;
      const error = unlessCut(thrown) ?? errorOf(res) ?? unlessCut(lifecycle.failureAfter(turn));
      const route = routeOf(req);
      const entry: LogEntry = {
        method: sanitize(method),
        url: sanitize(url),
        status: seen.status,
        bytes: seen.bytes,
        durationMs: millisecondsSince(start),
        requestId: typeof id === 'string' || typeof id === 'number' ? sanitize(`${id}`) : undefined,
        aborted: seen.aborted,
        answeredBy: stateOf(res).answerer.name,
      };
      if (route !== undefined) entry.route = route;
      if (error !== undefined) entry.error = toLoggedError(error);
      pending.set(
        res,
        pending.get(res)?.filter((each) => each !== wrapper),
      );
      writeEntry(fields ? { ...extraFields(() => fields(req as never, res)), ...entry } : entry);
    };

    return always(
      () => next(req, res),
      (thrown) => whenSent(res, () => write(thrown)),
    );
  };
  return stock(wrapper, { name: 'logger' });
}
