import { ClientChain, throttle, timeout } from 'chainware/client';
import { Writable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { client, deadOrigin, streamOf, text, upstream } from '../helpers/upstream';
import { settle, turn, until } from '../helpers/wait';

afterEach(() => jest.useRealTimers());

test('holds a slot until the body has arrived, queues in order, and bounds the queue', async () => {
  const { url, seen } = await upstream((_req, res) => res.write('a'));
  const send = client(throttle({ concurrency: 1, queue: 2 }));
  await send(`${url}/1`);
  const queued = [send(`${url}/2`), send(`${url}/3`)];
  await expect(send(url)).rejects.toMatchObject({ code: 'CHAINWARE_QUEUE_FULL' });
  expect(seen).toHaveLength(1);
  seen[0].res.end();
  await (await queued[0]).body.cancel();
  await queued[1];
  expect(seen.map((each) => each.url)).toEqual(['/1', '/2', '/3']);
});

test('an abort leaves the queue, and frees its place', async () => {
  const { url, seen } = await upstream((req, res) => req.url !== '/1' && res.end('ok'));
  const send = client(throttle({ concurrency: 1, queue: 1 }));
  const controller = new AbortController();
  const [first, second] = [send(`${url}/1`), send(`${url}/2`, { signal: controller.signal })];
  await until(() => seen.length === 1);
  controller.abort('stop');
  await expect(second).rejects.toBe('stop');
  const third = send(`${url}/3`);
  seen[0].res.end();
  await Promise.all([first, third]);
  expect(seen.map((each) => each.url)).toEqual(['/1', '/3']);
});

test('a failure, a broken body and a large body that nobody reads yet all free the slot', async () => {
  const { url, seen } = await upstream((req, res) =>
    req.url === '/broken' ? res.write('a') : res.end('x'.repeat(1e6)),
  );
  const send = client(throttle({ concurrency: 1 }));
  await expect(send(await deadOrigin())).rejects.toThrow();
  const broken = await send(`${url}/broken`);
  seen[0].res.destroy();
  const responses = await Promise.all([send(url), send(url), send(url)]);
  for (const response of responses) expect(await text(response)).toHaveLength(1e6);
  await expect(broken.text()).rejects.toThrow();
});

test('starts at most rate requests in any interval', async () => {
  jest.useFakeTimers({ doNotFake: ['nextTick', 'setImmediate', 'queueMicrotask'] });
  const transport = jest.fn(async () => new Response(null));
  const send = new ClientChain(throttle({ rate: 2, intervalMs: 100 })).then(transport);
  const started = async (ms) => (
    jest.advanceTimersByTime(ms),
    await turn(),
    transport.mock.calls.length
  );
  await send('http://127.0.0.1');
  await started(60);
  const rest = Array.from({ length: 4 }, () => send('http://127.0.0.1'));
  expect([
    await started(0),
    await started(39),
    await started(1),
    await started(60),
    await started(40),
  ]).toEqual([2, 2, 3, 4, 5]);
  await Promise.all(rest);
});

describe.each([
  ['alone', []],
  ['under a timeout', [timeout(60_000)]],
])('large bodies, %s', (_where, above) => {
  const large = () => new Response(streamOf(...Array(8).fill('x'.repeat(50_000))));
  async function start() {
    jest.useFakeTimers({ doNotFake: ['nextTick', 'setImmediate', 'queueMicrotask'] });
    const transport = jest.fn(async () => large());
    const send = new ClientChain(...above, throttle({ concurrency: 1 })).then(transport);
    const first = await send('http://127.0.0.1');
    void send('http://127.0.0.1');
    const startedAfter = async (ms) => (
      await settle(),
      jest.advanceTimersByTime(ms),
      await settle(),
      transport.mock.calls.length
    );
    return { first, startedAfter };
  }

  test('one that is being read keeps its slot, however slowly, until it has arrived', async () => {
    const { first, startedAfter } = await start();
    const reader = first.body.getReader();
    for (let i = 0; i < 3; i++)
      expect([(await reader.read()).done, await startedAfter(9000)]).toEqual([false, 1]);
    while (!(await reader.read()).done);
    expect(await startedAfter(0)).toBe(2);
  });

  test('one that nobody has begun to read gives it up', async () => {
    expect(await (await start()).startedAfter(50)).toBe(2);
  });

  test('so does one whose reader has stopped for ten seconds', async () => {
    const { first, startedAfter } = await start();
    await first.body.getReader().read();
    expect(await startedAfter(10_050)).toBe(2);
  });
});

test('twelve downloads to slow files go two at a time', async () => {
  const { url } = await upstream((_req, res) => res.end(Buffer.alloc(1e6)));
  const send = client(throttle({ concurrency: 2 }));
  const [written, behind] = [new Map(), []];
  const download = async (_, n) => {
    const { body } = await send(url);
    // What is left of a download that has arrived fits the buffers.
    behind.push([...written.values()].filter((size) => size < 700_000).length);
    written.set(n, 0);
    const write = (chunk, _encoding, done) => (
      written.set(n, written.get(n) + chunk.length),
      setImmediate(done)
    );
    await pipeline(body, new Writable({ write }));
  };
  await Promise.all(Array.from({ length: 12 }, download));
  expect(Math.max(...behind)).toBeLessThan(2);
});
