import { LRUCache } from 'lru-cache';
import { wait } from '../waiting';

/** How long a request waits for another's headers, and then for its body, before it asks for itself. */
const MAX_HEADERS_WAIT_MS = 10_000;
const MAX_BODY_WAIT_MS = 1000;

/** How many URLs are remembered as not worth waiting for. */
const MAX_UNSHARED = 10_000;

function latch(): [Promise<true>, () => void] {
  let open!: () => void;
  return [new Promise((resolve) => (open = () => resolve(true))), open];
}

/** One request whose reply may be stored, and which others may wait for. */
export class Flight {
  /** Its URL has been written to since it left. */
  spoiled = false;
  /** Its reply is whole, and on its way to the store. */
  saving = false;
  /** Somebody has waited for it in vain, so nobody else does. */
  overdue = false;
  private readonly answered = latch();
  private readonly landed = latch();

  constructor(
    readonly key: string,
    private readonly onLanding: () => void,
  ) {}

  async follow(signal: AbortSignal): Promise<void> {
    const inTime =
      (await wait(MAX_HEADERS_WAIT_MS, signal, this.answered[0])) &&
      (await wait(MAX_BODY_WAIT_MS, signal, this.landed[0]));
    if (!inTime) this.overdue = true;
  }

  /** Its headers have come. */
  answer(): void {
    this.answered[1]();
  }

  /** Its reply is in the store, or never will be. */
  land(): void {
    this.answer();
    this.landed[1]();
    this.onLanding();
  }
}

/** The flights of one cache, by URL. */
export class Flights {
  private readonly all = new Map<string, Set<Flight>>();
  /** The URLs whose last reply was of no use to those who waited for it. */
  private readonly unshared = new LRUCache<string, true>({ max: MAX_UNSHARED });

  isWorthWaitingFor(url: string): boolean {
    return !this.unshared.has(url);
  }

  /** A reply for `url` has come, which can serve other requests or cannot. */
  learn(url: string, servesOthers: boolean): void {
    if (servesOthers) this.unshared.delete(url);
    else this.unshared.set(url, true);
  }

  find(url: string, key: string): Flight | undefined {
    return [...(this.all.get(url) ?? [])].find((flight) => flight.key === key && !flight.overdue);
  }

  /** One whose caller may have its reply already, so that the next call must not find an older one. */
  findSaving(url: string): Flight | undefined {
    return [...(this.all.get(url) ?? [])].find(({ saving }) => saving);
  }

  start(url: string, key: string): Flight {
    const some = this.all.get(url) ?? new Set();
    const flight: Flight = new Flight(key, () => {
      if (some.delete(flight) && some.size === 0) this.all.delete(url);
    });
    this.all.set(url, some.add(flight));
    return flight;
  }

  spoil(url: string): void {
    for (const flight of this.all.get(url) ?? []) {
      flight.spoiled = true;
      flight.land();
    }
  }
}
