import { checkHeaders, type HeaderValues } from '../shared/fixed-headers';
import { checkArgument } from '../shared/options';
import { aHeaderValue } from '../shared/rules';
import { stock } from './call/layers';
import { Outgoing, withChosenType } from './call/outgoing';
import type { Interceptor } from './types';

const joined = (owner: string, headers: HeaderValues): Record<string, string> =>
  Object.fromEntries(
    checkHeaders(owner, headers).map(([name, values]) => [name, values.join(', ')]),
  );

const setting = (name: string, headers: Record<string, string>): Interceptor =>
  stock(name, (next) => (request) => next(request.withHeaders(headers)));

/** Sets fixed headers on every request, to any origin. For credentials, use an auth interceptor. */
export function setHeaders(headers: HeaderValues): Interceptor {
  return setting('setHeaders', joined('setHeaders', headers));
}

/** Sets `User-Agent`. */
export function userAgent(text: string): Interceptor {
  checkArgument('userAgent', 'the text', text, aHeaderValue);
  return setting('userAgent', { 'User-Agent': text });
}

/** What a Request gives a string body that has no type. */
const MADE_UP_TYPE = 'text/plain;charset=UTF-8';

function lacks({ headers, base }: Outgoing, name: string): boolean {
  const value = headers.get(name);
  const isMadeUp =
    value === MADE_UP_TYPE && /^content-type$/i.test(name) && !withChosenType.has(base);
  return value === null || isMadeUp;
}

/** Sets the headers that a request lacks, to any origin. */
export function defaultHeaders(headers: HeaderValues): Interceptor {
  const defaults = Object.entries(joined('defaultHeaders', headers));
  return stock('defaultHeaders', (next) => (request) => {
    const lacking = defaults.filter(([name]) => lacks(request, name));
    return next(lacking.length > 0 ? request.withHeaders(Object.fromEntries(lacking)) : request);
  });
}
