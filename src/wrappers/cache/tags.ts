/**
 * Each tag has a random version in the store, and a reply's key has its tags' versions in it. A new
 * version so puts the old replies out of reach, in every process. The versions are read before the
 * handler runs, so that goes for a fill in progress too.
 */
import { randomUUID } from 'node:crypto';
import { FAILED, type EntryStore } from '../../shared/cache-store';
import type { Stored } from './entry';

/** A version that expires costs its replies one miss each. */
const MIN_LIFETIME_MS = 3_600_000;
const ATTEMPTS = 3;

export class Tags {
  /** Simultaneous requests share the first version of a tag, so that their misses merge. */
  private readonly beginning = new Map<string, Promise<string | undefined>>();

  constructor(
    private readonly shelf: EntryStore<Stored>,
    private readonly cacheName: string | undefined,
    private readonly ttlMs: number,
  ) {}

  /** `undefined` if the store has failed. */
  async versionOf(tag: string): Promise<string | undefined> {
    const known = await this.shelf.find(this.keyOf(tag));
    // A new version would drop all the tag's replies, in every process.
    if (known === FAILED) return undefined;
    if (known !== undefined) return known.body.toString();
    const first =
      this.beginning.get(tag) ??
      this.write(tag, randomUUID()).finally(() => this.beginning.delete(tag));
    this.beginning.set(tag, first);
    return first;
  }

  async invalidate(tag: string): Promise<void> {
    // Another process may write a version of its own between our write and our read.
    for (let attempt = 0; attempt < ATTEMPTS; attempt++) {
      const version = randomUUID();
      if ((await this.write(tag, version)) === version) return;
    }
    throw new Error(
      'chainware: invalidate() failed in the cache store, so stale replies may remain.',
    );
  }

  private keyOf(tag: string): string {
    return JSON.stringify(['tag', this.cacheName, tag]);
  }

  /** Gives what the store then has. A store may keep a failure to itself, as Keyv does. */
  private async write(tag: string, version: string): Promise<string | undefined> {
    const storedAt = Date.now();
    const expiresAt = storedAt + Math.max(10 * this.ttlMs, MIN_LIFETIME_MS);
    const body = Buffer.from(version);
    await this.shelf.set(this.keyOf(tag), { storedAt, expiresAt, headers: [], vary: [], body });
    return (await this.shelf.get(this.keyOf(tag)))?.body.toString();
  }
}
