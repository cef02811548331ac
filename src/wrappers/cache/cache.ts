import { NativePromise } from '../../core/natives';
import { aFunction, checkArgument, checkOptions, optional, rule } from '../../core/options';
import { andThen } from '../../core/thenable';
import { isClosed, isUpgraded, onClose, progressOf } from '../../server/engine';
import type { Request, Response, Wrapper } from '../../server/types';
import { hasDirective } from '../../shared/header-values';
import { aWholeNumber } from '../../shared/rules';
import { MAX_ENTRY_BYTES, openShelf, storeRules, type StoreOptions } from '../../shared/shelf';
import { after } from '../after';
import { isStored, replay, variantKey, type Stored } from './entry';
import { Flight, type Landing } from './flights';
import { Recording, userOf } from './recording';
import { stock } from '../stock';

type Key = string | number | undefined;

export interface CacheOptions<Needs = unknown> extends StoreOptions {
  /** How long a reply is served. */
  ttlMs: number;
  /**
   * Says whose reply this is, which lets requests with credentials be cached. It adds to the host
   * and the URL. `undefined` passes the request by.
   */
  key?: (req: Request & Needs) => Key | Promise<Key>;
}

/** A request waits for at most this many others, one after another. */
const MAX_WAITS = 2;

const aKey = rule(
  'a string, a number or undefined',
  (key) => typeof key === 'string' || Number.isFinite(key),
);

function keyOf(req: Request, whose: Key): string {
  const { headers } = req;
  const { host = headers[':authority'], forwarded } = headers;
  // Behind a proxy, these are the host and the scheme.
  const proxied = [
    headers['x-forwarded-host'],
    headers['x-forwarded-proto'],
    forwarded && hostOf(forwarded),
  ];
  const secure = 'encrypted' in Object(req.socket);
  return JSON.stringify([
    secure,
    String(host).toLowerCase(),
    ...proxied,
    req.originalUrl ?? req.url,
    whose,
  ]);
}

const hostOf = (forwarded: string): string => forwarded.replace(/\b(?:for|by)=[^;,]*/gi, '');

const isPersonal = (req: Request, res: Response): boolean =>
  req.headers.authorization !== undefined ||
  req.headers.cookie !== undefined ||
  progressOf(res).admissions > 0 ||
  Boolean(userOf(req));

/**
 * Serves stored 200 replies to GET, and never gives one user another's. Requests that carry
 * credentials pass it by unless `key` says whose they are. It must come after every `auth` wrapper.
 *
 * @example
 * app.get('/books', noAuth.append(cache({ ttlMs: 5_000 })).thenFunc(listBooks));
 * app.get('/me', auth.append(cache({ ttlMs: 5_000, key: (req) => req.user.id })).thenFunc(showMe));
 */
export function cache<Needs = unknown>(options: CacheOptions<Needs>): Wrapper<unknown, Needs> {
  checkOptions('cache', options, {
    ttlMs: aWholeNumber(1),
    key: optional(aFunction),
    ...storeRules,
  });
  const { ttlMs, key: whose, maxEntryBytes = MAX_ENTRY_BYTES } = options;
  const shelf = openShelf<Stored>('server', options, isStored);
  const flights = new Map<string, Flight>();

  async function save(base: string, key: string, stored: Stored): Promise<unknown> {
    const reply = shelf.set(key, { ...stored, vary: [] });
    if (key === base) return reply;
    return Promise.all([reply, shelf.set(base, { ...stored, headers: [], body: Buffer.alloc(0) })]);
  }

  const wrapper: Wrapper<unknown, Needs> = (next) => {
    type Req = Request & Needs;

    /** Runs the handler and stores its reply. With a `flight`, other requests may wait for it. */
    function fill(req: Req, res: Response, base: string, flight?: Flight): unknown {
      const headers = { ...req.headers };
      const land = (landing: Landing): void => flight?.land(landing);
      const recording = new Recording(req, res, maxEntryBytes, () => land('unshareable'));
      if (flight) onClose(res, () => recording.ended || land('again'));
      res.setHeader('X-Cache', 'MISS');
      const done = (): void => {
        const stored = recording.finish(ttlMs);
        if (stored === undefined) return land(isClosed(res) ? 'again' : 'unshareable');
        const key = variantKey(base, stored.vary, headers);
        const saved = save(base, key, stored);
        flight?.land({ key, stored }, options.store && saved);
      };
      return after(
        () => next(req, res),
        done,
        (error) => {
          land('unshareable');
          throw error;
        },
      );
    }

    function miss(req: Req, res: Response, base: string, key: string, waits: number): unknown {
      if (res.headersSent || isClosed(res)) return progressOf(res).stop();
      const flight = flights.get(key);
      if (flight === undefined) return fill(req, res, base, new Flight(flights, key));
      if (waits >= MAX_WAITS) return fill(req, res, base);
      const hungUp = new NativePromise<Landing>((resolve) => onClose(res, () => resolve('again')));
      return NativePromise.race([flight.follow(), hungUp]).then((landing) => {
        if (res.headersSent || isClosed(res)) return undefined;
        if (landing === 'again') return miss(req, res, base, key, waits + 1);
        if (landing === 'unshareable' || landing.stored.expiresAt <= Date.now())
          return fill(req, res, base);
        const mine = variantKey(base, landing.stored.vary, req.headers);
        if (mine === landing.key) return replay(landing.stored, req, res);
        return miss(req, res, base, mine, waits + 1);
      });
    }

    function lookUp(req: Req, res: Response, base: string, key = base): unknown {
      return andThen(shelf.get(key), (stored) => {
        if (stored === undefined) return miss(req, res, base, key, 0);
        if (key === base && stored.vary.length > 0) {
          return lookUp(req, res, base, variantKey(base, stored.vary, req.headers));
        }
        return res.headersSent ? undefined : replay(stored, req, res);
      });
    }

    return (req, res) => {
      const { headers } = req;
      const cacheable =
        req.method === 'GET' &&
        headers.range === undefined &&
        !isUpgraded(res) &&
        !hasDirective(headers['cache-control'], 'no-store');
      if (!cacheable || res.headersSent || (!whose && isPersonal(req, res))) return next(req, res);
      if (!whose) return lookUp(req, res, keyOf(req, undefined));
      return andThen<Key>(whose(req), (key) => {
        if (key === undefined || key === null) return next(req, res);
        checkArgument('cache', 'what key returns', key, aKey);
        return lookUp(req, res, keyOf(req, key));
      });
    };
  };
  return stock(wrapper, { name: 'cache', after: ['auth'] });
}
