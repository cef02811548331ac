import { followRoute, routeOf } from '../../audit/route-of';
import { stateOf } from '../../engine';
import { errorOf } from '../../response/answered-error';
import { Observer } from '../../response/observe';
import { type Level, type LoggedError, millisecondsSince, toLoggedError } from '../../shared/log';
import { sanitize } from '../../shared/redact';
import type { Request, Response } from '../../types/handlers';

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

/** Call it on the way in. The returned function gives the entry, once the response has been sent. */
export function beginEntry(req: Request, res: Response): (thrown: unknown) => LogEntry {
  const start = performance.now();
  const { method } = req;
  const url = req.originalUrl ?? req.url;
  const seen = new Observer(res);
  const { lifecycle, answerer } = stateOf(res);
  const { turn } = lifecycle;
  followRoute(req);

  return (thrown) => {
    const { id } = req as { id?: unknown };
    const entry: LogEntry = {
      method: sanitize(method),
      url: sanitize(url),
      status: seen.status,
      bytes: seen.bytes,
      durationMs: millisecondsSince(start),
      requestId: typeof id === 'string' || typeof id === 'number' ? sanitize(`${id}`) : undefined,
      aborted: seen.aborted,
      answeredBy: answerer.name,
    };
    const route = routeOf(req);
    if (route !== undefined) entry.route = route;
    // It was thrown to us, or `recover` or `timeout` answered it, or an error handler did.
    const unlessCut = (error: unknown): unknown => (lifecycle.isFromCut(error) ? undefined : error);
    const error = unlessCut(thrown) ?? errorOf(res) ?? unlessCut(lifecycle.failureAfter(turn));
    if (error !== undefined) entry.error = toLoggedError(error);
    return entry;
  };
}
