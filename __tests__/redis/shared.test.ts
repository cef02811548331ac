/** Needs redis-server on the PATH: `npm run test:redis`. */
import { createClient } from '@redis/client';
import { cache } from 'chainware/client';
import request from 'supertest';
import { connectRedis } from '../../demo/redis';
import { start, startScript } from '../helpers/child';
import { afterTest } from '../helpers/cleanup';
import { freePort } from '../helpers/ports';
import { client, text, upstream } from '../helpers/upstream';
import { until } from '../helpers/wait';

async function startRedis(port) {
  port ??= await freePort();
  const redis = start('redis-server', ['--port', `${port}`, '--bind', '127.0.0.1', '--save', '']);
  await redis.printed(/Ready to accept/);
  return { ...redis, port, url: `redis://127.0.0.1:${port}` };
}

async function cluster() {
  const redis = await startRedis();
  const startApp = async () => {
    const app = startScript('__tests__/redis/app.ts', [], { REDIS_URL: redis.url });
    return Object.assign(request((await app.printed(/http:\S+/))[0]), { printed: app.printed });
  };
  const apps = await Promise.all([startApp(), startApp()]);
  // As behind a load balancer, both answer to one host name.
  const [a, b] = apps.map((app) => (path) => app.get(path).set('Host', 'shop.test'));
  return { redis, a, b, apps };
}

const shares = (a, b, path) =>
  until(async () => (await a(path)).headers['x-cache'] === 'HIT').then(async () => {
    await b(path)
      .expect('X-Cache', 'HIT')
      .expect((await a(path)).text);
  });

test('two processes share one cache, and an unreadable entry is a miss', async () => {
  const { redis, a, b } = await cluster();
  await shares(a, b, '/cached');
  const store = await createClient({ url: redis.url }).connect();
  afterTest(() => store.destroy());
  const [key] = await store.keys('*chainware:server:*');
  expect(JSON.parse(JSON.parse(await store.get(key)).value)).toMatchObject({ v: 1 });
  expect(await store.pTTL(key)).toBeGreaterThan(0);
  await store.set(key, 'not an entry');
  await b('/cached').expect(200).expect('X-Cache', 'MISS');
});

test("one process's invalidate drops the other's replies", async () => {
  const { a, b } = await cluster();
  await shares(a, b, '/tagged');
  await a('/invalidate').expect(200);
  await b('/tagged').expect('X-Cache', 'MISS');
  await shares(b, a, '/tagged');
});

test('it also drops a fill that was in progress in the other', async () => {
  const { a, b, apps } = await cluster();
  const slow = a('/tagged')
    .set('Park', '1')
    .then(({ text }) => text);
  await apps[0].printed(/parked 1/);
  await b('/invalidate').expect(200);
  await a('/release').expect([200]);
  expect(await slow).toBe('stale');
  for (const app of [a, b, a, b]) await app('/tagged').expect(/^process/);
});

test.each(['SIGKILL', 'SIGSTOP'])('invalidate rejects once Redis has had %s', async (signal) => {
  const { redis, a, b } = await cluster();
  await shares(a, b, '/tagged');
  redis.child.kill(signal);
  await a('/invalidate').expect(503);
  await b('/tagged').expect(200);
});

test("two clients share a reply, and one's write drops it for the other", async () => {
  const redis = await startRedis();
  const connect = async () => {
    const shared = await connectRedis(redis.url);
    afterTest(() => shared.close());
    return client(cache({ store: shared.cache, storeTimeoutMs: 5000 }));
  };
  const [a, b] = [await connect(), await connect()];
  const { url } = await upstream((_req, res, n) =>
    res.setHeader('Cache-Control', 'max-age=60').end(`é ${n}`),
  );
  expect([await text(a(url)), await text(a(url)), await text(b(url))]).toEqual(
    Array(3).fill('é 1'),
  );
  await text(b(url, { method: 'PUT' }));
  expect([await text(a(url)), await text(a(url)), await text(b(url))]).toEqual(
    Array(3).fill('é 3'),
  );
});

test('two processes share one rate limit', async () => {
  const { a, b } = await cluster();
  const statuses = [];
  for (const app of [a, b, a, b, a]) statuses.push((await app('/limited')).status);
  expect(statuses).toEqual([200, 200, 200, 429, 429]);
});

test('while Redis is stopped the handler keeps serving, and sharing resumes afterwards', async () => {
  const { redis, a, b } = await cluster();
  await shares(a, b, '/cached');
  redis.child.kill('SIGKILL');
  await redis.exited;
  for (const app of [a, b, a, b]) {
    await app('/cached').expect(200).expect('X-Cache', 'MISS');
    await app('/limited').expect(200);
  }
  await startRedis(redis.port);
  await until(async () => (await b('/other/cached')).headers['x-cache'] === 'HIT');
  await shares(a, b, '/cached');
});

test('while Redis is frozen the handler keeps serving', async () => {
  const { redis, a, b } = await cluster();
  await shares(a, b, '/cached');
  redis.child.kill('SIGSTOP');
  await b('/cached').expect(200).expect('X-Cache', 'MISS');
});

test('the demo keeps its cache and its rate limit in Redis', async () => {
  const redis = await startRedis();
  const demo = startScript('demo/main.ts', ['--once'], { REDIS_URL: redis.url, PORT: '0' });
  expect(await demo.exited).toBe(0);
  const store = await createClient({ url: redis.url }).connect();
  afterTest(() => store.destroy());
  expect(await store.keys('*chainware:server:*')).not.toEqual([]);
  expect(await store.keys('rl:*')).toHaveLength(1);
});
