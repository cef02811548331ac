/** Where a chain meets its caller, its transport, and each interceptor meets the next. */
import { describe, mistake } from '../core/errors';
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
  if (input instanceof Request) {
    // A Request can carry a dispatcher, but has no public way to read it.
    const key = Object.getOwnPropertySymbols(input).find(
      ({ description }) => description === 'dispatcher',
    );
    const dispatcher: unknown = key && Reflect.get(input, key);
    if (dispatcher) extras.unshift(['dispatcher', dispatcher]);
  }
  return extras.length > 0 ? Object.fromEntries(extras) : undefined;
}

export function asFetch(transport: Transport): typeof fetch {
  return async function chainedFetch(input, init) {
    // The constructor would use up the body of the caller's own Request.
    const source = input instanceof Request && input.body && !init?.body ? input.clone() : input;
    const own =
      source === input ? input : derive(source as Request, { signal: (input as Request).signal });
    const request = keepAlive(new Request(own, init), [input, own]);
    request.signal.throwIfAborted();
    const extras = extrasOf(input, init);
    const send = (): Promise<Response> => transport(request);
    return extras === scope().init ? send() : within({ init: extras }, send);
  };
}

/** An interceptor below the one that added a credential may have changed the URL. */
function withoutStrayCredentials(request: Request): Request {
  const { credentials = [] } = scope();
  const present = credentials.filter(({ header, value }) => request.headers.get(header) === value);
  const isAllowed = (header: string): boolean =>
    present.some((each) => each.header === header && each.origins.has(originOf(request.url)));
  const strays = present.filter(({ header }) => !isAllowed(header));
  if (strays.length === 0) return request;
  return withHeaders(request, Object.fromEntries(strays.map(({ header }) => [header, undefined])));
}

export function asTransport(send: typeof fetch): Transport {
  return async (given) => {
    const { init } = scope();
    const request = withoutStrayCredentials(given);
    showWatchers(request);
    const response = await (init ? send(request, init) : send(request));
    return isMessage(response) ? keepWithBody(response, request) : response;
  };
}
