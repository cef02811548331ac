/**
 * Where the replies to a URL are kept. Each set of credentials has a key of its own, under which is its
 * first variant; further variants have keys beside that. All of them name the URL's generation, a
 * random id in the store, so a write drops them all by deleting that.
 */
import { LRUCache } from 'lru-cache';
import { randomUUID } from 'node:crypto';
import type { EntryStore } from '../../shared/cache-store';
import { Outgoing } from '../call/outgoing';
import type { Stored } from './entry';
import { identityOf, isFor, NOBODY, variantOf, variesOnUnseen } from './identity';
import { Policy } from './policy';

/** A generation lasts this many times as long as its first entry. Its end costs each reply one miss. */
const GENERATION_SPANS = 3;

/** How long a stale reply is kept for revalidation, in seconds. */
const KEEP_TO_REVALIDATE = 24 * 60 * 60;

/** One that cannot be revalidated is only for callers who accept a stale reply. */
const keepUnchecked = (lifetime: number): number => Math.min(Math.max(lifetime, 10), 60);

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

export class Storage {
  /** Simultaneous replies to one URL have to agree on its first generation. */
  private readonly beginning = new Map<string, Promise<string>>();
  /** When each URL was last written to, in case an outside store has failed to delete its generation. */
  private readonly writtenAt: LRUCache<string, number> | undefined;

  constructor(
    private readonly shelf: EntryStore<Stored>,
    private readonly shared: boolean,
    private readonly isOutside: boolean,
  ) {
    this.writtenAt = isOutside ? new LRUCache({ max: MAX_WRITES }) : undefined;
  }

  /** A shared cache must not find what a private one has kept in the same store. */
  keyOf(url: string, identity: string): string {
    return `${url} ${identity}${this.shared ? '' : ' private'}`;
  }

  /** Memory has a bound of its own. An outside store has only the expiry. */
  expiryFor({ staleness, staleWindow, validators, lifetime }: Policy): number {
    const keep = validators || !this.isOutside ? KEEP_TO_REVALIDATE : keepUnchecked(lifetime);
    return Date.now() + (Math.max(0, -staleness) + Math.max(keep, staleWindow)) * 1000;
  }

  async find(request: Outgoing): Promise<Place> {
    const url = urlOf(request);
    const base = this.keyOf(url, identityOf(request));
    const [first, generation] = await Promise.all([this.shelf.get(base), this.generationOf(url)]);
    const writtenAt = this.writtenAt?.get(url) ?? -Infinity;
    const isCurrent = (entry?: Stored): entry is Stored =>
      entry !== undefined &&
      !variesOnUnseen(entry.variant) &&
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
  async invalidate(url: string, writer: Outgoing): Promise<void> {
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
      const until = requestedAt + GENERATION_SPANS * (expiresAt - requestedAt);
      await this.shelf.set(url, { ...empty, requestedAt, expiresAt: until, generation });
      return generation;
    };
    const begun = this.beginning.get(url) ?? start().finally(() => this.beginning.delete(url));
    this.beginning.set(url, begun);
    return begun;
  }
}
