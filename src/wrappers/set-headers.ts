import { stock } from '../engine';
import { applyChanges, type HeaderChange } from '../response/headers';
import { checkHeaders, type HeaderValues } from '../shared/fixed-headers';
import type { Wrapper } from '../types/handlers';

/** Sets fixed response headers on the way in, so the code below may change them. */
export function setHeaders(headers: HeaderValues): Wrapper {
  const changes = checkHeaders('setHeaders', headers).map(([name, values]): HeaderChange => [
    name,
    values,
    'set',
  ]);
  const wrapper: Wrapper = (next) => (req, res) => {
    applyChanges(res, changes);
    return next(req, res);
  };
  return stock(wrapper, { name: 'setHeaders' });
}
