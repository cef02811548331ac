/** What an error says about how to answer it. */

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

/** Whether `error` is what code fails with when a signal has fired for `reason`. Not all pass that on. */
export function isAbort(error: unknown, reason: unknown, depth = 0): boolean {
  if (error === reason) return true;
  const { name, code, cause } = Object(error) as Record<string, unknown>;
  if (name === 'AbortError' || code === 'ERR_CANCELED') return true;
  return cause !== undefined && depth < MAX_CAUSES && isAbort(cause, reason, depth + 1);
}

export const isOverflow = (error: unknown): boolean =>
  (Object(error) as Partial<Error>).message === 'Maximum call stack size exceeded';
