/** Reads credentials from headers as real clients send them. */
import { isUtf8 } from 'node:buffer';
import type { IncomingMessage } from 'node:http';

/** UTF-8 if it can be, else Latin-1, which older clients send. */
const decode = (bytes: Buffer): string => bytes.toString(isUtf8(bytes) ? 'utf8' : 'latin1');

/** Stands for a header that was repeated with different values. */
export const AMBIGUOUS = Symbol('ambiguous');

/** Node keeps the first of a repeated `Authorization`, and joins other repeats with commas. */
export function readHeader(req: IncomingMessage, name: string): string | typeof AMBIGUOUS {
  const { rawHeaders = [] } = req;
  const sent: string[] = [];
  for (let at = 0; at < rawHeaders.length; at += 2) {
    const key = rawHeaders[at] as string;
    if (key.length === name.length && key.toLowerCase() === name)
      sent.push(rawHeaders[at + 1] as string);
  }
  if (sent.some((each) => each !== sent[0])) return AMBIGUOUS;
  // `req.headers` has the last word, since earlier middleware may have set it.
  const value = String(req.headers[name] ?? '');
  const text = sent.length > 1 && value === sent.join(', ') ? (sent[0] as string) : value;
  // Node reads a header's bytes as Latin-1. ASCII needs no decoding, and wider text is decoded already.
  const isBytes = /[\x80-\xff]/.test(text) && !/[\u0100-\uffff]/.test(text);
  return isBytes ? decode(Buffer.from(text, 'latin1')) : text;
}

export function parseBasic(header: string): [name: string, password: string] | undefined {
  const encoded = /^basic[ \t]+([\w+/-]+={0,2})$/i.exec(header)?.[1];
  const pair = decode(Buffer.from(encoded ?? '', 'base64'));
  const colon = pair.indexOf(':');
  // eslint-disable-next-line no-control-regex -- RFC 7617 forbids them
  if (colon < 0 || /[\0-\x1f\x7f]/.test(pair)) return undefined;
  return [pair.slice(0, colon), pair.slice(colon + 1)];
}
