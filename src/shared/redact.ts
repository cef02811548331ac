/** Makes text safe for a log: no credentials, and no control characters. */
import { unescape } from 'node:querystring';

const SECRET_NAME = new RegExp(
  [
    'token|secret|passw|passphrase|passcode|credential|signature|session|authorization|authenticat|assertion',
    'samlre|code_verifier|bearer|^code$',
    '(?:access|account|api|app|auth|client|consumer|encryption|licen[sc]e|master|private|shared|signing|subscription)key',
    '(?:^|[^a-z])(?:key|auth[nz]?|sig|hmac|pass|pwd|jwt|sid|otp)(?:$|[^a-z])',
  ].join('|'),
);

/** Whether a parameter or a header with this name is likely to hold a credential. */
export function isSecret(name: string): boolean {
  const decoded = name.includes('%') ? unescape(name) : name;
  return [decoded, decoded.replace(/([a-z])([A-Z])/g, '$1_$2')].some((spelling) =>
    SECRET_NAME.test(spelling.toLowerCase()),
  );
}

const USER_INFO = /:\/\/[^/?#\s]*@/g;
const PARAMETER = /[?&;#]([^?&;#=]+)=/g;

/** A value that is encoded more often than this is redacted unread. */
const MAX_DECODINGS = 4;

/** Whether an encoded value is a URL, at any depth, that has a credential. */
function hidesSecret(value: string): boolean {
  let text = value;
  for (let depth = 0; depth < MAX_DECODINGS; depth++) {
    const decoded = unescape(text);
    if (decoded === text) return false;
    text = decoded;
    const names = [...`?${text}`.matchAll(PARAMETER)].map(([, name = '']) => name);
    if (text.search(USER_INFO) >= 0 || names.some(isSecret)) return true;
  }
  return true;
}

/** Cuts a parameter at its first secret name. Its value may be a URL with parameters of its own. */
function redact(parameter: string): string {
  for (const { 0: start, 1: name = '', index } of parameter.matchAll(PARAMETER)) {
    if (isSecret(name)) return `${parameter.slice(0, index)}${start}REDACTED`;
  }
  const valueAt = parameter.indexOf('=') + 1 || 1;
  return hidesSecret(parameter.slice(valueAt))
    ? `${parameter.slice(0, valueAt)}REDACTED`
    : parameter;
}

/** Takes credentials out of any URLs in `text`, and escapes control characters. */
export function sanitize(text: string): string {
  if (/^[\w/.-]*$/.test(text)) return text;
  return text
    .replace(USER_INFO, '://')
    .replace(/[?&;#][^&#\s]*/g, redact)
    .replace(/[\p{Cc}\u2028\u2029\u202a-\u202e\u2066-\u2069]/gu, (character) =>
      character === '\n' ? '\\n' : `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`,
    );
}
