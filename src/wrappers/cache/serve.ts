import { lifecycleOf } from '../../engine';
import { currentHold, isClosed, onClose } from '../../http/response-state';
import type { EntryStore } from '../../shared/cache-store';
import { NativePromise } from '../../shared/natives';
import { andThen } from '../../shared/thenable';
import { tryMaybeAsync } from '../../shared/try-async';
import type { Request, Response } from '../../types/handlers';
import { isConditional, takeOverConditions } from './conditions';
import { mayReplay, replay, variantKey, type Stored } from './entry';
import { Flight, type Landing } from './flights';
import { Recording } from './recording';
import { setStatus } from './status';

/** A request waits for at most this many others, one after another. */
const MAX_WAITS = 2;

/** A request that the cache may answer. */
export interface Lookup {
  readonly req: Request;
  readonly res: Response;
  /** Its key, before any `Vary`. */
  readonly base: string;
  /** Runs the code below. */
  readonly next: () => unknown;
}

const isOver = (res: Response): boolean => res.headersSent || isClosed(res);

/** One cache's replies: finding one, waiting for one, and storing one. */
export class ReplyServer {
  private readonly flights = new Map<string, Flight>();

  constructor(
    private readonly shelf: EntryStore<Stored>,
    private readonly ttlMs: number,
    private readonly maxEntryBytes: number,
  ) {}

  serve(lookup: Lookup, key = lookup.base): unknown {
    const { req, res, base } = lookup;
    return andThen(this.shelf.get(key), (stored) => {
      if (stored === undefined || !mayReplay(stored)) return this.miss(lookup, key, 0);
      if (key === base && stored.vary.length > 0) {
        return this.serve(lookup, variantKey(base, stored.vary, req.headers));
      }
      return res.headersSent ? lifecycleOf(res).workEnded() : replay(stored, req, res);
    });
  }

  private miss(lookup: Lookup, key: string, waits: number): unknown {
    const { req, res, base } = lookup;
    if (isOver(res)) return lifecycleOf(res).workEnded();
    // The reply to HEAD has no body to store.
    if (req.method === 'HEAD') return (setStatus(res, 'fwd=miss'), lookup.next());
    const flight = this.flights.get(key);
    if (flight === undefined) return this.fill(lookup, new Flight(this.flights, key));
    if (waits >= MAX_WAITS) return this.fill(lookup);
    const hungUp = new NativePromise<Landing>((resolve) => onClose(res, () => resolve('again')));
    return NativePromise.race([flight.follow(), hungUp]).then((landing) => {
      if (landing === 'again' || isOver(res)) return this.miss(lookup, key, waits + 1);
      if (landing === 'unshareable' || landing.stored.expiresAt <= Date.now())
        return this.fill(lookup);
      const mine = variantKey(base, landing.stored.vary, req.headers);
      return mine === landing.key
        ? replay(landing.stored, req, res)
        : this.miss(lookup, mine, waits + 1);
    });
  }

  /** Runs the handler and stores its reply. With a `flight`, other requests may wait for it. */
  private fill({ req, res, base, next }: Lookup, flight?: Flight): unknown {
    const headers = { ...req.headers };
    const restore =
      flight && isConditional(headers)
        ? takeOverConditions(req, res, this.maxEntryBytes)
        : undefined;
    const land = (landing: Landing): void => flight?.land(landing);
    const recording = new Recording(req, res, this.maxEntryBytes, () => land('unshareable'));
    if (flight) onClose(res, () => recording.ended || land('again'));
    res.setHeader('X-Cache', 'MISS');
    setStatus(res, 'fwd=miss');
    const store = (): void => {
      const stored = recording.finish(this.ttlMs);
      if (stored === undefined)
        return land(isClosed(res) && !recording.ended ? 'again' : 'unshareable');
      const key = variantKey(base, stored.vary, headers);
      const saved = this.save(base, key, stored);
      flight?.land({ key, stored }, saved);
    };
    return tryMaybeAsync(
      next,
      // A hold above sends the headers only after we have returned.
      () => (currentHold.get(res) && !isClosed(res) ? onClose(res, store) : store()),
      (error) => {
        restore?.();
        land('unshareable');
        if (!lifecycleOf(res).isFromCut(error) || res.statusCode !== 304) throw error;
      },
    );
  }

  /** Returns a promise only if the store does. */
  private save(base: string, key: string, stored: Stored): Promise<unknown> | undefined {
    const reply = this.shelf.set(key, { ...stored, vary: [] });
    const pointer =
      key !== base && this.shelf.set(base, { ...stored, headers: [], body: Buffer.alloc(0) });
    return reply?.then(() => pointer);
  }
}
