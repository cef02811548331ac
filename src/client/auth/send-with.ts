import { context, type Credential, showWatchers, withContext } from '../call/context';
import { mayReach, type Next } from '../call/layers';
import { Outgoing } from '../call/outgoing';

/** Sends a request with a credential, which the layers below will keep to its origins. */
export function sendWith(credential: Credential, next: Next, given: Outgoing): Promise<Response> {
  const request = given.withHeaders({ [credential.header]: credential.value });
  const { credentials = [], watchers } = context();
  // Only a cache, or what may change the origin, has to know of it.
  if (!watchers && !mayReach(next, 'cache', 'roundRobin')) return next(request);
  return withContext({ credentials: [...credentials, credential] }, () => {
    showWatchers(request);
    return next(request);
  });
}
