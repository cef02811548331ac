import { cache, ClientChain } from 'chainware/client';
import { text } from '../helpers/upstream';
import { latch, turn } from '../helpers/wait';

const url = 'http://shop.test/';

beforeEach(() => jest.useFakeTimers({ doNotFake: ['nextTick', 'setImmediate', 'queueMicrotask'] }));
afterEach(() => jest.useRealTimers());

async function pass(ms) {
  await turn();
  await jest.advanceTimersByTimeAsync(ms);
  await turn();
}

describe.each([
  ['headers', 10_000, () => latch()],
  [
    'body',
    1000,
    async () => new Response(new ReadableStream(), { headers: { 'Cache-Control': 'max-age=60' } }),
  ],
])('behind a request whose %s never arrive', (_part, limit, stall) => {
  function start() {
    const transport = jest.fn(async () => new Response('own')).mockImplementationOnce(stall);
    const send = new ClientChain(cache()).then(transport);
    void send(url);
    return { send, transport };
  }

  test(`a miss waits ${limit} ms, and later misses do not wait`, async () => {
    const { send, transport } = start();
    await turn();
    const second = text(send(url));
    await pass(limit - 1);
    expect(transport).toHaveBeenCalledTimes(1);
    await pass(1);
    expect(await second).toBe('own');
    void send(url);
    await pass(0);
    expect(transport).toHaveBeenCalledTimes(3);
  });

  test('an abort ends the wait', async () => {
    const { send } = start();
    await turn();
    const controller = new AbortController();
    const second = send(url, { signal: controller.signal });
    await turn();
    controller.abort();
    await expect(second).rejects.toBe(controller.signal.reason);
  });
});
