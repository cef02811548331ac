import { ClientChain, throttle } from 'chainware/client';
import { client, deadOrigin, text, upstream } from '../helpers/upstream';
import { turn, until } from '../helpers/wait';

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
