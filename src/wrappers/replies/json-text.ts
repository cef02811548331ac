/** Takes the JSON out of what `res.send` is given, and puts other JSON in its place. */
import type { Response } from '../../types/handlers';

/** What `res.jsonp` puts around the JSON. */
const JSONP = /^(\/\*\*\/ typeof (\S*) === 'function' && \2\()([^]*)(\);)$/;

export const isJsonType = (type: string): boolean => /^[^;]*[/+]json\s*(?:;|$)/i.test(type);

export type Body = string | ArrayBufferView | null | undefined;

const textOf = (body: Body): string =>
  ArrayBuffer.isView(body) ? new TextDecoder().decode(body as Uint8Array) : (body ?? '');

/** Whether the body is a JSON object or array, whatever its type says, as from `res.send(JSON.stringify(row))`. */
export function holdsJson(body: Body): boolean {
  const first = ArrayBuffer.isView(body)
    ? String.fromCharCode((body as Uint8Array)[0] ?? 0)
    : body?.[0];
  try {
    return (first === '{' || first === '[') && Boolean(JSON.parse(textOf(body)));
  } catch {
    return false;
  }
}

export interface JsonText {
  readonly text: string;
  /** The body that has `value` in place of the text, with the app's JSON settings. */
  withValue(value: unknown): string | undefined;
}

function stringify(res: Response, value: unknown, isScript: boolean): string | undefined {
  const setting = (name: string): unknown => res.app?.get(`json ${name}`);
  const replacer = setting('replacer') as
    ((key: string, value: unknown) => unknown) | string[] | undefined;
  // The replacer has had its turn. It gets another only for a bigint that the schema has made.
  const forBigInts =
    typeof replacer === 'function'
      ? (key: string, each: unknown): unknown =>
          typeof each === 'bigint' ? replacer(key, each) : each
      : undefined;
  let text = JSON.stringify(value, forBigInts, setting('spaces') as number) as string | undefined;
  const escape = (char: string): string => `\\u${char.charCodeAt(0).toString(16).padStart(4, '0')}`;
  if (setting('escape')) text = text?.replace(/[<>&]/g, escape);
  return isScript ? text?.replace(/[\u2028\u2029]/g, escape) : text;
}

/** Absent if the body is not sent as JSON or JSONP. No body at all has the empty text. */
export function jsonIn(res: Response, body: Body): JsonText | undefined {
  const type = String(res.getHeader('Content-Type'));
  const script = typeof body === 'string' && type.startsWith('text/javascript') && JSONP.exec(body);
  if (script) {
    const [, before, , text = '', after] = script;
    return { text, withValue: (value) => `${before}${stringify(res, value, true) ?? ''}${after}` };
  }
  if (body && !isJsonType(type)) return undefined;
  return { text: textOf(body), withValue: (value) => stringify(res, value, false) };
}
