import { checkArgument } from '../core/options';
import { checkHeaders, type HeaderValues } from '../shared/fixed-headers';
import { aHeaderValue } from '../shared/rules';
import { withHeaders } from './requests';
import { stock } from './stock';
import type { Interceptor } from './types';

const joined = (owner: string, headers: HeaderValues): Record<string, string> =>
  Object.fromEntries(
    checkHeaders(owner, headers).map(([name, values]) => [name, values.join(', ')]),
  );

const setting = (name: string, headers: Record<string, string>): Interceptor =>
  stock(name, (next) => (request) => next(withHeaders(request, headers)));

/** Sets fixed headers on every request, to any origin. For credentials, use an auth interceptor. */
export function setHeaders(headers: HeaderValues): Interceptor {
  return setting('setHeaders', joined('setHeaders', headers));
}

/** Sets `User-Agent`. */
export function userAgent(text: string): Interceptor {
  checkArgument('userAgent', 'the text', text, aHeaderValue);
  return setting('userAgent', { 'User-Agent': text });
}

/** Sets the headers that a request lacks, to any origin. */
export function defaultHeaders(headers: HeaderValues): Interceptor {
  const defaults = Object.entries(joined('defaultHeaders', headers));
  return stock('defaultHeaders', (next) => (request) => {
    const lacking = defaults.filter(([name]) => !request.headers.has(name));
    return next(lacking.length > 0 ? withHeaders(request, Object.fromEntries(lacking)) : request);
  });
}
