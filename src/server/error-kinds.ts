/** What an error says about where it came from, and how to answer it. */
import type { ServerResponse } from 'node:http';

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
    // body-parser, multer and res.sendFile have errors of their own for it.
    /^request (?:aborted|closed)$/i.test(String(message))
  );
}

export const isOverflow = (error: unknown): boolean =>
  (Object(error) as Partial<Error>).message === 'Maximum call stack size exceeded';
