/**
 * Where the replies to a URL are kept. Each set of credentials has a key of its own, under which is its
 * first variant; further variants have keys beside that. All of them name the URL's generation, a
 * random id in the store, so a write drops them all by deleting that.
 */
import { LRUCache } from 'lru-cache';
import { randomUUID } from 'node:crypto';
import type { Shelf } from '../../shared/shelf';
import type { Stored } from './entry';
import { identityOf, isFor, NOBODY, variantOf } from './identity';

/** A generation that expires costs its replies one miss each. */
const MIN_GENERATION_MS = 7 * 24 * 60 * 60 * 1000;

/** How many of the URLs that were last written to are remembered. */
const MAX_WRITES = 10_000;

export const urlOf = ({ url }: { url: string }): string => url.split('#', 1)[0] as string;

/** What a request found, and where its own reply belongs. */
export interface Place {
  readonly url: string;
  readonly key: string;
  readonly generation: string | undefined;
  readonly stored: Stored | undefined;
}

export class Library {
  /** Simultaneous replies to one URL have to agree on its first generation. */
  private readonly beginning = new Map<string, Promise<string>>();
  /** When each URL was last written to, in case an outside store has failed to delete its generation. */
  private readonly writtenAt: LRUCache<string, number> | undefined;

  constructor(
    private readonly shelf: Shelf<Stored>,
    private readonly shared: boolean,
    isOutside: boolean,
  ) {
    this.writtenAt = isOutside ? new LRUCache({ max: MAX_WRITES }) : undefined;
  }

  /** A shared cache must not find what a private one has kept in the same store. */
  keyOf(url: string, identity: string): string {
    return `${url} ${identity}${this.shared ? '' : ' private'}`;
  }

  async find(request: Request): Promise<Place> {
    const url = urlOf(request);
    const base = this.keyOf(url, identityOf(request));
    const [first, generation] = await Promise.all([this.shelf.get(base), this.generationOf(url)]);
    const writtenAt = this.writtenAt?.get(url) ?? -Infinity;
    const isCurrent = (entry?: Stored): entry is Stored =>
      entry !== undefined &&
      (entry.generation ?? generation) === generation &&
      entry.requestedAt >= writtenAt;
    if (!isCurrent(first)) return { url, key: base, generation, stored: undefined };
    if (isFor(first.variant, request)) return { url, key: base, generation, stored: first };
    const key =
      base +
      JSON.stringify(
        variantOf(
          first.variant.map(([name]) => name),
          request,
        ),
      );
    const other = await this.shelf.get(key);
    const stored = isCurrent(other) && isFor(other.variant, request) ? other : undefined;
    return { url, key, generation, stored };
  }

  /** If the URL has been written to since `place` was found, the entry is out of reach from the start. */
  async save(place: Place, entry: Stored, isSpoiled: () => boolean): Promise<void> {
    const generation = place.generation ?? (await this.begin(place.url, entry));
    if (!isSpoiled()) await this.shelf.set(place.key, { ...entry, generation });
  }

  async remove({ key }: Place): Promise<void> {
    await this.shelf.delete(key);
  }

  /** Entries of format 1 have no generation, so those of the writer and of nobody are deleted by name. */
  async invalidate(url: string, writer: Request): Promise<void> {
    this.writtenAt?.set(url, Date.now());
    const keys = new Set([url, this.keyOf(url, identityOf(writer)), this.keyOf(url, NOBODY)]);
    await Promise.all([...keys].map(async (key) => this.shelf.delete(key)));
  }

  private async generationOf(url: string): Promise<string | undefined> {
    return (await this.shelf.get(url))?.generation;
  }

  private begin(url: string, { expiresAt, requestedAt }: Stored): Promise<string> {
    const start = async (): Promise<string> => {
      const known = await this.generationOf(url);
      if (known !== undefined) return known;
      const generation = randomUUID();
      const empty = {
        status: 204,
        statusText: '',
        headers: {},
        variant: [],
        body: Buffer.alloc(0),
      };
      const until = Math.max(expiresAt, requestedAt + MIN_GENERATION_MS);
      await this.shelf.set(url, { ...empty, requestedAt, expiresAt: until, generation });
      return generation;
    };
    const begun = this.beginning.get(url) ?? start().finally(() => this.beginning.delete(url));
    this.beginning.set(url, begun);
    return begun;
  }
}
