/** What an error says about where it came from, and how to answer it. */
import { validateHeaderName, validateHeaderValue, type ServerResponse } from 'node:http';

const REPLY_HEADER = /^(?:date|server|connection|content-(?:type|length)|transfer-encoding)$/i;

/** Fields that SDKs give their errors: axios, Stripe, the AWS SDK and Twilio. */
const SDK_FIELDS = ['isAxiosError', 'rawType', '$metadata', 'moreInfo'];

/**
 * Whether an error is about another service's reply. Its status, text and headers are then that
 * service's, and none of our client's business.
 */
export function isFromUpstream(error: unknown): boolean {
  const fields = Object(error) as Record<string, unknown>;
  const { response, headers, expose } = fields;
  if (SDK_FIELDS.some((name) => name in fields) || 'headers' in Object(response)) return true;
  // http-errors sets `expose`, and its `headers` are for our own reply.
  if (expose !== undefined || typeof headers !== 'object' || headers === null) return false;
  return Symbol.iterator in headers || Object.keys(headers).some((name) => REPLY_HEADER.test(name));
}

/** The error's own 4xx or 5xx status, if it has one. */
export function statusOf(error: unknown): number | undefined {
  if (isFromUpstream(error)) return undefined;
  const { status, statusCode } = Object(error) as { status?: unknown; statusCode?: unknown };
  return [status, statusCode].find(
    (code): code is number => Number.isInteger(code) && Number(code) >= 400 && Number(code) < 600,
  );
}

/** The status to answer `error` with. As in Express, an error status that is already set is the second choice. */
export const statusFor = (error: unknown, res: ServerResponse): number =>
  statusOf(error) ?? statusOf({ status: res.statusCode }) ?? 500;

function isUsable([name, value]: [string, string]): boolean {
  try {
    validateHeaderName(name);
    validateHeaderValue(name, value);
    return !/^(?:(?:content|transfer)-encoding|trailer)$/i.test(name);
  } catch {
    return false;
  }
}

/** The headers that an error with a status asks for, less those that would throw or misdescribe our body. */
export function headersFor(error: unknown): Record<string, string> {
  const { headers } = Object(error) as { headers?: Record<string, string> };
  if (statusOf(error) === undefined || typeof headers !== 'object') return {};
  return Object.fromEntries(Object.entries({ ...headers }).filter(isUsable));
}

/** Adds the cure to Node's error for a header that a wrapper has set on the way out. */
export function explainLateHeader(error: unknown): void {
  if ((Object(error) as { code?: unknown }).code !== 'ERR_HTTP_HEADERS_SENT') return;
  const { message, stack } = error as Error;
  const explained =
    `${message}. When next() returns, the response has been sent. To set a header at the last ` +
    'moment, call beforeHeaders() from chainware/wrappers before next().';
  Object.assign(error as Error, {
    message: explained,
    stack: String(stack).replace(message, explained),
  });
}

/** How far down the causes of an error to look. */
const MAX_CAUSES = 4;

/** An error and its causes. */
export function causesOf(error: unknown): unknown[] {
  const all = [error];
  for (const each of all) {
    const { cause } = Object(each) as { cause?: unknown };
    if (cause !== undefined && all.length <= MAX_CAUSES) all.push(cause);
  }
  return all;
}

/** Whether `error` is what code fails with when a signal has fired for `reason`. Not all pass that on. */
export function isAbort(error: unknown, reason: unknown): boolean {
  const { name, code } = Object(error) as Record<string, unknown>;
  return error === reason || name === 'AbortError' || code === 'ERR_CANCELED';
}

/** Whether `error` is what reading the request, or writing `res`, fails with once the client has gone. */
export function isHangUp(error: unknown, res: ServerResponse): boolean {
  const { code, message } = Object(error) as Record<string, unknown>;
  // A pipeline whose source broke has the same codes, and leaves an error on the response.
  if (res.errored) return false;
  return (
    (error === res.req?.errored && code === 'ECONNRESET') ||
    /^ERR_STREAM_(?:PREMATURE_CLOSE|DESTROYED|UNABLE_TO_PIPE)$/.test(String(code)) ||
    // body-parser, multer, res.sendFile and express.static have errors of their own for it.
    /^request (?:aborted|closed)$|^Can't set headers after they are sent\.$/i.test(String(message))
  );
}

export const isOverflow = (error: unknown): boolean =>
  (Object(error) as Partial<Error>).message === 'Maximum call stack size exceeded';
