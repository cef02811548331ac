/** The outer end of a chain, where a caller's arguments become a Request. */
import type { Transport } from '../types';
import { Follower } from './caller-signal';
import { context, withContext } from './context';
import {
  canReadDispatcher,
  dispatcherOf,
  heirs,
  watchForLoss,
  withoutDispatcher,
} from './dispatcher';
import { keepAlive } from './keep-alive';
import { FIELDS, Outgoing, withChosenType } from './outgoing';

const KEPT_BY_REQUEST = new Set<string>([...FIELDS, 'body', 'duplex', 'window']);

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
      ? new Outgoing(input.clone()).withSignal(input.signal).toRequest()
      : input;
  const request = new Request(own, init);
  if (init?.body && new Headers(init.headers).has('content-type')) withChosenType.add(request);
  return input instanceof Request ? keepAlive(request, [input, own]) : request;
}

/** An SDK such as ky passes a Request and, beside it, the options that a Request would hide. */
const hasOptionsApart = (init: RequestInit | undefined): boolean =>
  init !== undefined && [...KEPT_BY_REQUEST].every((name) => !(name in Object(init)));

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
      !hasOptionsApart(init) &&
      !withoutDispatcher.has(input);
    if (isHidden) heirs.add(request);
    const checkDispatcher = isHidden ? checkForLoss : undefined;
    const current = context();
    if (extras === current.init && checkDispatcher === current.checkDispatcher)
      return transport(request);
    return withContext({ init: extras, checkDispatcher }, () => transport(request));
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
