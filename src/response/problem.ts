import { STATUS_CODES, type ServerResponse } from 'node:http';
import onHeaders from 'on-headers';
import { lifecycleOf, type Req } from '../engine';
import { breakOff, dropBodyHeaders, statusTextOf } from '../http/replace-response';
import { slot } from '../http/request-slots';
import { isClosed } from '../http/response-state';
import { shared } from '../shared/across-copies';
import { describe, mistake, warnUnhandled } from '../shared/errors';
import type { HeaderValues } from '../shared/fixed-headers';
import { realTimeout } from '../shared/natives';
import { isThenable } from '../shared/thenable';
import { tryMaybeAsync, finallyMaybeAsync } from '../shared/try-async';
import { TakeOver } from './take-over';

/** One bad field of a request, such as `body.items.0.title`. */
export interface FieldError {
  path: string;
  message: string;
}

/** A refusal or a failure, as RFC 9457 describes one. All of it is fit for the client to see. */
export interface Problem {
  type: string;
  title: string;
  status: number;
  detail?: string;
  /** From `validate`. */
  errors?: FieldError[];
}

type Render = (problem: Problem) => unknown;

/** A problem is rendered, thrown as ours, or thrown as the error that `as` makes of it. */
export type Format = Render | 'throw' | { readonly as: Render };

export const isThrowing = (format: Format | undefined): format is Exclude<Format, Render> =>
  format !== undefined && typeof format !== 'function';

/** Set while a request is below a `formatProblems` or a `throwProblems`. The nearest counts. */
export const problemFormat = slot<Format>('problemFormat');

/** Calls `run`, and has the problems that arise in it rendered by `format`. */
export function withFormat(res: ServerResponse, format: Format, run: () => unknown): unknown {
  const outer = problemFormat.get(res);
  problemFormat.set(res, format);
  return finallyMaybeAsync(run, () => problemFormat.set(res, outer));
}

/** A problem for the app's own error handler, with the fields that http-errors has. */
class ProblemError extends Error {
  override readonly name: string;
  readonly status: number;
  readonly statusCode: number;
  readonly expose = true;
  declare readonly errors?: FieldError[];

  constructor(
    { status, title, detail = title, errors }: Problem,
    readonly headers: HeaderValues,
  ) {
    super(detail);
    this.name = title.replace(/\W/g, '').replace(/(?:Error)?$/, 'Error');
    this.status = this.statusCode = status;
    if (errors) this.errors = errors;
  }
}

const thrownProblems = shared('thrownProblems', () => new WeakSet<object>());

/** Whether `throwProblems` has thrown `error` for the app's own error handler. */
export const isThrownProblem = (error: unknown): boolean => thrownProblems.has(error as object);

function toError(format: Exclude<Format, Render>, problem: Problem, headers: HeaderValues): object {
  const error = format === 'throw' ? new ProblemError(problem, headers) : format.as(problem);
  if (typeof error !== 'object' || error === null || isThenable(error)) {
    mistake(`throwProblems(): as must return an error, but it returned ${describe(error)}.`);
  }
  thrownProblems.add(error);
  return error;
}

/** How long a `render` has to begin its reply. */
const RENDER_MS = 5000;

function sendJson(res: ServerResponse, problem: Problem): void {
  const body = JSON.stringify(problem);
  res.setHeader('Content-Type', 'application/problem+json');
  res.setHeader('Content-Length', Buffer.byteLength(body));
  res.end(body);
}

/** If `render` fails or writes nothing, the client still gets its refusal. */
function sendRendered(res: ServerResponse, problem: Problem, render: Render): void {
  const output = new TakeOver(res);
  const fallBack = (error: unknown): void => {
    warnUnhandled("formatProblems()'s render failed", error);
    if (output.ended || isClosed(res)) return;
    output.answer(() => {
      if (res.headersSent) return breakOff(res);
      res.statusCode = problem.status;
      sendJson(res, problem);
    });
  };
  tryMaybeAsync(() => render({ ...problem }), undefined, fallBack);
  if (output.ended) return;
  // After a timeout, later writes are ignored, since those of `render` cannot be told from the handler's.
  if (lifecycleOf(res).wasCutShort)
    return fallBack(new Error('after a timeout, render must answer at once and not be async'));
  realTimeout(() => {
    if (!res.headersSent && !isClosed(res))
      fallBack(new Error(`it wrote nothing in ${RENDER_MS} ms`));
  }, RENDER_MS).unref();
}

/** Set once the app's own code has been given a problem to answer. */
const handedOver = slot<'rendered' | 'thrown'>('handedOver');

/** Whether the reply that is being written is the app's own form of a problem. A wrapper may catch a thrown one, and go on. */
export const isRefusal = (res: ServerResponse): boolean =>
  handedOver.get(res) === 'rendered' || (handedOver.get(res) === 'thrown' && res.statusCode >= 400);

/**
 * Answers with a problem or, if another answer has begun, breaks the connection. Below `throwProblems`
 * it sets the headers, and throws.
 */
export function sendProblem(
  res: ServerResponse,
  status: number,
  detail?: string,
  headers: HeaderValues = {},
  errors?: FieldError[],
): void {
  if (res.headersSent) return breakOff(res);
  const title = STATUS_CODES[status] ?? 'Error';
  const problem: Problem = { type: 'about:blank', title, status };
  if (detail !== undefined) problem.detail = detail;
  if (errors !== undefined) problem.errors = errors;
  dropBodyHeaders(res);
  res.setHeader('Cache-Control', 'no-store');
  for (const [name, value] of Object.entries(headers)) res.setHeader(name, value);
  const render = problemFormat.get(res);
  if (render) handedOver.set(res, isThrowing(render) ? 'thrown' : 'rendered');
  if (isThrowing(render)) throw toError(render, problem, { ...headers });
  res.statusCode = status;
  if (statusTextOf(res)) res.statusMessage = title;
  if (render) sendRendered(res, problem, render);
  else sendJson(res, problem);
}

/** Whoever writes the reply from now on, a status below 400 becomes `status`. */
export function forbidSuccess(res: ServerResponse, status: number): void {
  onHeaders(res, () => {
    if (res.statusCode < 400) res.statusCode = status;
  });
}

/** Answers 500 from code that must not throw. Below `throwProblems`, the problem goes to Express's `req.next`. */
export function sendFailure(res: ServerResponse, cause: unknown): void {
  const { next } = res.req as Req;
  // An error handler whose own reply has failed gets no second try.
  if (next === undefined || handedOver.get(res) === 'thrown') problemFormat.set(res, undefined);
  try {
    sendProblem(res, 500);
  } catch (problem) {
    // The handler may still end the response before the error handler does.
    forbidSuccess(res, 500);
    Reflect.defineProperty(Object(problem) as object, 'cause', {
      value: cause,
      configurable: true,
      writable: true,
    });
    next?.(problem);
  }
}
