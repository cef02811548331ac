/** The inner end of a chain, where a request goes out. */
import { mistake } from '../../shared/errors';
import { originOf } from '../origins';
import { context, showWatchers } from './context';
import { canReadDispatcher, withoutDispatcher } from './dispatcher';
import { keepWithBody } from './keep-alive';
import { toNext, type Next } from './layers';
import { Outgoing } from './outgoing';

/** An interceptor below the one that added a credential may have changed the URL. */
function withoutStrayCredentials(request: Outgoing): Outgoing {
  const { credentials = [] } = context();
  const present = credentials.filter(({ header, value }) => request.headers.get(header) === value);
  const isAllowed = (header: string): boolean =>
    present.some((each) => each.header === header && each.origins.has(originOf(request.url)));
  const strays = present.filter(({ header }) => !isAllowed(header));
  if (strays.length === 0) return request;
  return request.withHeaders(Object.fromEntries(strays.map(({ header }) => [header, undefined])));
}

/** The fetch of the undici and node-fetch packages takes the global Request for a URL. */
function explain(error: unknown): never {
  const { message, input } = Object(error) as Record<string, unknown>;
  if (![message, input].some((text) => String(text).endsWith('[object Request]'))) throw error;
  mistake(
    'the transport does not accept the global Request, as the undici and node-fetch packages do not. ' +
      'Give then() the global fetch, and pass a proxy or an agent as client(url, { dispatcher }).',
    error,
  );
}

function beforeSending(request: Outgoing): void {
  const { checkDispatcher } = context();
  showWatchers(request);
  if (checkDispatcher) checkDispatcher(request.base);
  else if (!canReadDispatcher()) withoutDispatcher.add(request.base);
}

/** fetch makes a Request of its own anyway, so it is given the changes as options. */
const toFetch =
  (send: typeof fetch): Next =>
  async (request) => {
    beforeSending(request);
    const { base, init } = request;
    const { init: extras } = context();
    return keepWithBody(await send(base, extras ? { ...extras, ...init } : init), base);
  };

const toOther = (send: typeof fetch): Next =>
  toNext('the transport', async (request) => {
    beforeSending(new Outgoing(request));
    const { init } = context();
    return init ? send(request, init) : send(request);
  });

export function endOfChain(send: typeof fetch): Next {
  const isFetch = send === globalThis.fetch && send.name === 'fetch';
  const next = isFetch ? toFetch(send) : toOther(send);
  const last: Next = (request) => next(withoutStrayCredentials(request)).catch(explain);
  return Object.assign(last, { stockBelow: isFetch ? [] : undefined });
}
