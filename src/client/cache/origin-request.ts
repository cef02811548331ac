import { isEventStream } from '../../shared/header-values';
import { watchBody } from '../body/watch';
import { context, withContext } from '../call/context';
import type { Next } from '../call/layers';
import { Outgoing } from '../call/outgoing';
import { discard } from '../responses';
import { headOf, refreshed, toResponse, varyOf } from './entry';
import { type Flight, Flights } from './flights';
import { identityOf, type Variant, variantOf, variesOnUnseen } from './identity';
import { Policy, type Head } from './policy';
import { type Place, Storage } from './storage';

/** These say that the server cannot answer now, and nothing about the reply that we have. */
const isSetback = (status: number): boolean => status >= 500 || status === 429 || status === 408;

const isConditional = ({ headers }: Outgoing): boolean =>
  headers.has('if-none-match') || headers.has('if-modified-since');

export interface Settings {
  readonly storage: Storage;
  readonly flights: Flights;
  readonly shared: boolean;
  readonly maxEntryBytes: number;
}

interface Exchange {
  readonly response: Response;
  readonly head: Head;
  /** Whether the reply is one to just the request that we saw, and sets no cookie. */
  readonly isOurs: boolean;
}

type Sighting = { identity: string; headers: Headers };

/** A connection keeps the scope that it was opened in, so a watcher must not close over a Request. */
const watcherFor =
  (sent: Sighting[]) =>
  (out: Outgoing): void =>
    void sent.push({ identity: identityOf(out), headers: out.headers });

async function exchange(next: Next, request: Outgoing): Promise<Exchange> {
  const seen: Sighting = { identity: identityOf(request), headers: new Headers(request.headers) };
  const sent: Sighting[] = [];
  const watch = watcherFor(sent);
  const requestedAt = Date.now();
  const response = await withContext({ watchers: [...(context().watchers ?? []), watch] }, () =>
    next(request),
  );
  const head = headOf(response, requestedAt);
  const unchanged = sent.every(
    ({ identity, headers }) =>
      identity === seen.identity &&
      // A transport may have added credentials to the very Request that it was given.
      identityOf({ headers }) === seen.identity &&
      varyOf(head).every((name) => headers.get(name) === seen.headers.get(name)),
  );
  return {
    response,
    head,
    isOurs: unchanged && !response.redirected && !response.headers.has('set-cookie'),
  };
}

/** One request's trip to the server, and what the cache learns from it. */
export class OriginRequest {
  constructor(
    private readonly settings: Settings,
    private readonly place: Place,
    private readonly flight: Flight,
    private readonly request: Outgoing,
  ) {}

  async run(next: Next): Promise<Response> {
    try {
      return await this.ask(next);
    } catch (error) {
      this.flight.land();
      throw error;
    }
  }

  private async ask(next: Next): Promise<Response> {
    const { request, place, settings } = this;
    const { stored } = place;
    const policy = stored && new Policy(stored, settings.shared);
    const validators =
      request.base.cache === 'reload' || isConditional(request) ? undefined : policy?.validators;
    if (!stored || !policy || !validators) return this.take(await exchange(next, request));

    // In its default mode, fetch would add `Cache-Control: no-cache`, to which Express never says 304.
    const first = await exchange(next, request.withHeaders(validators).with({ cache: 'no-cache' }));
    if (first.response.status !== 304) return this.take(first);
    discard(first.response);
    // If the 304 is not about our copy, the caller, who did not ask for one, needs the whole reply.
    if (!first.isOurs || !policy.isConfirmedBy(first.response))
      return this.take(await exchange(next, request));
    const head = refreshed(stored, first.head);
    await this.save(head, variantOf(varyOf(head), request), stored.body);
    return toResponse(head, stored.body, place.url, new Policy(head, settings.shared).age);
  }

  private async take({ response, head, isOurs }: Exchange): Promise<Response> {
    const { place, flight, settings } = this;
    flight.answer();
    const keepsOld = place.stored !== undefined && isSetback(head.status);
    if (isOurs && !keepsOld && this.isWorthKeeping(head)) return this.record(head, response);
    if (place.stored && !keepsOld && head.status !== 304) await settings.storage.remove(place);
    // A 304 to the caller's own conditions says nothing of the URL.
    if (head.status !== 304) settings.flights.learn(place.url, false);
    flight.land();
    return response;
  }

  private isWorthKeeping(head: Head): boolean {
    const policy = new Policy(head, this.settings.shared);
    if (!policy.isStorable(this.request) || isEventStream(head.headers['content-type']))
      return false;
    if (variesOnUnseen(variantOf(varyOf(head), this.request))) return false;
    return policy.lifetime + policy.staleWindow > 0 || policy.validators !== undefined;
  }

  /** Stores the body as it streams to the caller. */
  private record(head: Head, response: Response): Response {
    const { maxEntryBytes } = this.settings;
    // The body may end outside the call's scope, which is what knows the names of its credentials.
    const variant = variantOf(varyOf(head), this.request);
    let chunks: Buffer[] | undefined = [];
    let size = 0;
    return watchBody(response, {
      readAhead: maxEntryBytes + 1,
      onChunk: (chunk) => {
        size += chunk.byteLength;
        if (size <= maxEntryBytes) return void chunks?.push(Buffer.from(chunk));
        chunks = undefined;
        this.settings.flights.learn(this.place.url, false);
        this.flight.land();
      },
      onEnd: (whole) =>
        whole && chunks ? void this.save(head, variant, Buffer.concat(chunks)) : this.flight.land(),
    });
  }

  private async save(head: Head, variant: Variant, body: Buffer): Promise<void> {
    const { place, flight, settings } = this;
    flight.saving = true;
    const policy = new Policy(head, settings.shared);
    const entry = { ...head, expiresAt: settings.storage.expiryFor(policy), body, variant };
    settings.flights.learn(place.url, policy.servesOthers);
    if (this.isWorthKeeping(head)) await settings.storage.save(place, entry, () => flight.spoiled);
    else await settings.storage.remove(place);
    flight.land();
  }
}
