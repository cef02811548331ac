import { isEventStream } from '../../shared/header-values';
import { relay } from '../relay';
import { withHeaders } from '../requests';
import { discard } from '../responses';
import { scope, within } from '../scope';
import type { Transport } from '../types';
import { headOf, refreshed, toResponse, varyOf } from './entry';
import type { Flight } from './flights';
import { identityOf, variantOf, type Variant } from './identity';
import type { Library, Place } from './library';
import { Policy, type Head } from './policy';

/** How long a stale reply is kept, for revalidation and for callers that accept it. In seconds. */
const KEEP_STALE = 24 * 60 * 60;

const isConditional = ({ headers }: Request): boolean =>
  headers.has('if-none-match') || headers.has('if-modified-since');

export interface Settings {
  readonly library: Library;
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
  (out: Request): void =>
    void sent.push({ identity: identityOf(out), headers: out.headers });

async function exchange(next: Transport, request: Request): Promise<Exchange> {
  const seen: Sighting = { identity: identityOf(request), headers: new Headers(request.headers) };
  const sent: Sighting[] = [];
  const watch = watcherFor(sent);
  const requestedAt = Date.now();
  const response = await within({ watchers: [...(scope().watchers ?? []), watch] }, () =>
    next(request),
  );
  const head = headOf(response, requestedAt);
  const unchanged = sent.every(
    ({ identity, headers }) =>
      identity === seen.identity &&
      varyOf(head).every((name) => headers.get(name) === seen.headers.get(name)),
  );
  return {
    response,
    head,
    isOurs: unchanged && !response.redirected && !response.headers.has('set-cookie'),
  };
}

/** One request's trip to the server, and what the cache learns from it. */
export class Trip {
  constructor(
    private readonly settings: Settings,
    private readonly place: Place,
    private readonly flight: Flight,
    private readonly request: Request,
  ) {}

  async run(next: Transport): Promise<Response> {
    try {
      return await this.ask(next);
    } catch (error) {
      this.flight.land();
      throw error;
    }
  }

  private async ask(next: Transport): Promise<Response> {
    const { request, place, settings } = this;
    const { stored } = place;
    const policy = stored && new Policy(stored, settings.shared);
    const validators =
      request.cache === 'reload' || isConditional(request) ? undefined : policy?.validators;
    if (!stored || !policy || !validators) return this.take(await exchange(next, request));

    // In its default mode, fetch would add `Cache-Control: no-cache`, to which Express never says 304.
    const first = await exchange(next, withHeaders(request, validators, { cache: 'no-cache' }));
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
    // A server's error does not take the place of a good reply.
    const isSetback = place.stored !== undefined && head.status >= 500;
    if (isOurs && !isSetback && this.isWorthKeeping(head)) return this.record(head, response);
    if (place.stored && !isSetback && head.status !== 304) await settings.library.remove(place);
    flight.land();
    return response;
  }

  private isWorthKeeping(head: Head): boolean {
    const policy = new Policy(head, this.settings.shared);
    if (!policy.isStorable(this.request) || isEventStream(head.headers['content-type']))
      return false;
    return policy.lifetime + policy.staleWindow > 0 || policy.validators !== undefined;
  }

  /** Stores the body as it streams to the caller. */
  private record(head: Head, response: Response): Response {
    const { maxEntryBytes } = this.settings;
    // The body may end outside the call's scope, which is what knows the names of its credentials.
    const variant = variantOf(varyOf(head), this.request);
    let chunks: Buffer[] | undefined = [];
    let size = 0;
    return relay(response, {
      readAhead: maxEntryBytes + 1,
      onChunk: (chunk) => {
        size += chunk.byteLength;
        if (size <= maxEntryBytes) return void chunks?.push(Buffer.from(chunk));
        chunks = undefined;
        this.flight.land();
      },
      onEnd: (whole) =>
        whole && chunks ? void this.save(head, variant, Buffer.concat(chunks)) : this.flight.land(),
    });
  }

  private async save(head: Head, variant: Variant, body: Buffer): Promise<void> {
    const { place, flight, settings } = this;
    flight.saving = true;
    const { staleness, staleWindow } = new Policy(head, settings.shared);
    const expiresAt =
      Date.now() + (Math.max(0, -staleness) + Math.max(KEEP_STALE, staleWindow)) * 1000;
    const entry = { ...head, expiresAt, body, variant };
    if (this.isWorthKeeping(head)) await settings.library.save(place, entry, () => flight.spoiled);
    else await settings.library.remove(place);
    flight.land();
  }
}
