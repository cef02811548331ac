import { mayReach } from '../below';
import { withHeaders } from '../requests';
import { scope, showWatchers, within, type Credential } from '../scope';
import type { Transport } from '../types';

/** Sends a request with a credential, which the layers below will keep to its origins. */
export function sendWith(
  credential: Credential,
  next: Transport,
  given: Request,
): Promise<Response> {
  const request = withHeaders(given, { [credential.header]: credential.value });
  const { credentials = [], watchers } = scope();
  // Only a cache, or what may change the origin, has to know of it.
  if (!watchers && !mayReach(next, 'cache', 'roundRobin')) return next(request);
  return within({ credentials: [...credentials, credential] }, () => {
    showWatchers(request);
    return next(request);
  });
}
