import { wait } from '../waiting';

/** How long a request waits for another's headers, and then for its body, before it asks for itself. */
const MAX_HEADERS_WAIT_MS = 10_000;
const MAX_BODY_WAIT_MS = 1000;

function latch(): [Promise<void>, () => void] {
  let open!: () => void;
  return [new Promise<void>((resolve) => (open = resolve)), open];
}

/** One request whose reply may be stored, and which others may wait for. */
export class Flight {
  /** Its URL has been written to since it left. */
  spoiled = false;
  /** Its reply is whole, and on its way to the store. */
  saving = false;
  private readonly answered = latch();
  private readonly landed = latch();

  constructor(
    readonly key: string,
    private readonly onLanding: () => void,
  ) {}

  async follow(signal: AbortSignal): Promise<void> {
    const hasHeaders = await wait(
      MAX_HEADERS_WAIT_MS,
      signal,
      this.answered[0].then(() => true),
    );
    if (hasHeaders) await wait(MAX_BODY_WAIT_MS, signal, this.landed[0]);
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

  find(url: string, key: string): Flight | undefined {
    for (const flight of this.all.get(url) ?? []) if (flight.key === key) return flight;
    return undefined;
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
