import KeyvRedis from '@keyv/redis';
import { createClient } from '@redis/client';
import type { CacheStore } from 'chainware/wrappers';
import type { Store } from 'express-rate-limit';
import Keyv from 'keyv';
import { RedisStore, type RedisReply } from 'rate-limit-redis';

/** What processes share. With no Redis, each keeps its own in memory. */
export interface Shared {
  cache?: CacheStore;
  rateLimit?: Store;
  close(): void;
}

export async function connectRedis(url: string | undefined): Promise<Shared> {
  if (!url) return { close() {} };
  let started = false;
  const client = createClient({
    url,
    // While Redis is away, a command fails at once and does not hold its request.
    disableOfflineQueue: true,
    socket: { reconnectStrategy: () => started && 500 },
  });
  // The commands that fail report an outage; the client would repeat it at each reconnection.
  client.on('error', () => {});
  try {
    await client.connect();
  } catch (cause) {
    throw new Error('Redis does not answer at REDIS_URL. Start it, or unset REDIS_URL.', { cause });
  }
  started = true;
  const sendCommand = (...command: string[]): Promise<RedisReply> => client.sendCommand(command);
  return {
    cache: new Keyv(new KeyvRedis(client as never, { throwOnErrors: true }), {
      throwOnErrors: true,
    }),
    rateLimit: new RedisStore({ sendCommand }),
    close: () => client.destroy(),
  };
}
