/** Where a chain meets its caller, its transport, and each interceptor meets the next. */
import { describe, mistake } from '../core/errors';
import {
  canReadDispatcher,
  dispatcherOf,
  heirs,
  watchForLoss,
  withoutDispatcher,
} from './dispatcher';
import { Follower } from './follow';
import { keepAlive, keepWithBody } from './keep-alive';
import { originOf } from './origins';
import { derive, FIELDS, withHeaders } from './requests';
import { scope, showWatchers, within } from './scope';
import type { Transport } from './types';

const KEPT_BY_REQUEST = new Set<string>([...FIELDS, 'body', 'duplex', 'window']);

const isMessage = (value: unknown): boolean =>
  typeof value === 'object' && value !== null && 'headers' in value;

/** Makes a layer a true Transport, whatever it throws or returns. */
export function guard(name: string, layer: Transport): Transport {
  return async function next(request) {
    if (!isMessage(request))
      mistake(`call next(request) with a Request, not ${describe(request)}.`);
    const response = await layer(request);
    if (!isMessage(response))
      mistake(`${name} gave ${describe(response)}. It must return a Response.`);
    return keepWithBody(response, request);
  };
}

/** `init`'s options that a Request, or a copy of one, would drop. */
function extrasOf(input: unknown, init: RequestInit | undefined): RequestInit | undefined {
  const extras = Object.entries(init ?? {}).filter(
    ([name, value]) => !KEPT_BY_REQUEST.has(name) && value !== undefined,
  );
  const dispatcher = input instanceof Request && dispatcherOf(input);
  if (dispatcher) extras.unshift(['dispatcher', dispatcher]);
  return extras.length > 0 ? Object.fromEntries(extras) : undefined;
}

function toRequest(input: Parameters<typeof fetch>[0], init?: RequestInit): Request {
  // The constructor would use up the body of the caller's own Request.
  const own =
    input instanceof Request && input.body && !init?.body
      ? derive(input.clone(), { signal: input.signal })
      : input;
  return keepAlive(new Request(own, init), [input, own]);
}

export function asFetch(transport: Transport): typeof fetch {
  const checkForLoss = watchForLoss();

  function send(
    request: Request,
    input: unknown,
    init: RequestInit | undefined,
  ): Promise<Response> {
    request.signal.throwIfAborted();
    const extras = extrasOf(input, init);
    const isHidden =
      input instanceof Request &&
      !extras?.dispatcher &&
      !canReadDispatcher() &&
      !withoutDispatcher.has(input);
    if (isHidden) heirs.add(request);
    const checkDispatcher = isHidden ? checkForLoss : undefined;
    const current = scope();
    if (extras === current.init && checkDispatcher === current.checkDispatcher)
      return transport(request);
    return within({ init: extras, checkDispatcher }, () => transport(request));
  }

  return async function chainedFetch(input, init) {
    if (!init?.signal) return send(toRequest(input, init), input, init);
    const follower = new Follower(init.signal);
    let response: Response | undefined;
    try {
      // `init` may be a Request, or have its fields on a prototype.
      const own = Object.fromEntries(
        [...KEPT_BY_REQUEST].map((name) => [name, Reflect.get(init, name)]),
      );
      const request = toRequest(input, { ...own, signal: follower.signal });
      return (response = await send(keepAlive(request, follower), input, init));
    } finally {
      follower.stopAfter(response?.body);
    }
  };
}

/** An interceptor below the one that added a credential may have changed the URL. */
function withoutStrayCredentials(request: Request): Request {
  const { credentials } = scope();
  if (credentials === undefined) return request;
  const present = credentials.filter(({ header, value }) => request.headers.get(header) === value);
  const isAllowed = (header: string): boolean =>
    present.some((each) => each.header === header && each.origins.has(originOf(request.url)));
  const strays = present.filter(({ header }) => !isAllowed(header));
  if (strays.length === 0) return request;
  return withHeaders(request, Object.fromEntries(strays.map(({ header }) => [header, undefined])));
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

export function asTransport(send: typeof fetch): Transport {
  return async (given) => {
    const { init, checkDispatcher } = scope();
    const request = withoutStrayCredentials(given);
    showWatchers(request);
    if (checkDispatcher) checkDispatcher(request);
    else if (!canReadDispatcher()) withoutDispatcher.add(request);
    try {
      const response = await (init ? send(request, init) : send(request));
      return isMessage(response) ? keepWithBody(response, request) : response;
    } catch (error) {
      return explain(error);
    }
  };
}
