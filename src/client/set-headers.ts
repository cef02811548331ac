import { checkArgument } from '../core/options';
import { checkHeaders, type HeaderValues } from '../shared/fixed-headers';
import { aHeaderValue } from '../shared/rules';
import { withHeaders } from './requests';
import { stock } from './stock';
import type { Interceptor } from './types';

const setting = (name: string, headers: Record<string, string>): Interceptor =>
  stock(name, (next) => (request) => next(withHeaders(request, headers)));

/** Sets fixed headers on every request, to any origin. For credentials, use an auth interceptor. */
export function setHeaders(headers: HeaderValues): Interceptor {
  const checked = checkHeaders('setHeaders', headers);
  return setting(
    'setHeaders',
    Object.fromEntries(checked.map(([name, values]) => [name, values.join(', ')])),
  );
}

/** Sets `User-Agent`. */
export function userAgent(text: string): Interceptor {
  checkArgument('userAgent', 'the text', text, aHeaderValue);
  return setting('userAgent', { 'User-Agent': text });
}
