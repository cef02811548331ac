import { ClientChain, idleTimeout, timeout } from 'chainware/client';
import { getEventListeners } from 'node:events';
import { start } from '../helpers/child';
import { afterTest } from '../helpers/cleanup';
import { client, text, upstream } from '../helpers/upstream';
import { latch, settle, until } from '../helpers/wait';

const run = async (...args) => {
  const child = start(process.execPath, ['--expose-gc', ...args]);
  return [await child.exited, child.output()];
};

test.each([
  ['a body that is read on after a collection is whole', 'collected', '500000 500000 500000'],
  ['a body that is dropped half read frees its connection', 'dropped', 'closed'],
  ['an abort still arrives after a collection', 'aborted', 'AbortError'],
  ['retry, a timeout and a token leave the async hooks off', 'hooks', 'off'],
])('%s', async (_what, name, expected) => {
  expect(await run('__tests__/client/in-a-process.js', name)).toEqual([0, `${expected}\n`]);
});

test('open calls share one listener on a signal, which goes when their bodies are over', async () => {
  const { url } = await upstream();
  const { signal } = new AbortController();
  const send = client(timeout(60_000));
  const responses = await Promise.all(Array.from({ length: 20 }, () => send(url, { signal })));
  expect(getEventListeners(signal, 'abort')).toHaveLength(1);
  await Promise.all(responses.map(text));
  await until(() => getEventListeners(signal, 'abort').length === 0);
});

describe('idleTimeout', () => {
  beforeEach(() => {
    jest.useFakeTimers({
      doNotFake: ['nextTick', 'setImmediate', 'performance', 'queueMicrotask'],
    });
    afterTest(() => jest.useRealTimers());
  });

  /** Lets `ms` go by, once what is under way has happened. */
  const pass = async (ms) => (await settle(), jest.advanceTimersByTime(ms));

  /** Twelve chunks, each within the limit of the one before. */
  async function* chunks(stalls) {
    for (let i = 0; i < 12; i++) yield (await pass(50), Buffer.from('x'));
    if (stalls) await pass(200).then(latch);
  }

  test('lets a live stream run past its limit, and fails one that stalls', async () => {
    const send = (stalls) =>
      new ClientChain(idleTimeout(200)).then(async () => new Response(chunks(stalls)))(
        'http://shop.test',
      );
    expect(await text(send(false))).toHaveLength(12);
    await expect(text(send(true))).rejects.toMatchObject({ name: 'TimeoutError' });
  });

  test('fails a call whose headers do not come, even if the transport ignores the signal', async () => {
    const send = new ClientChain(idleTimeout(5)).then(() => pass(5).then(latch));
    await expect(send('http://shop.test')).rejects.toMatchObject({ name: 'TimeoutError' });
  });

  test('lets an upload that keeps sending run on, and fails one that stalls', async () => {
    const { url, seen } = await upstream();
    const send = (body) => client(idleTimeout(200))(url, { method: 'POST', body, duplex: 'half' });
    await text(send(chunks(false)));
    await expect(send(chunks(true))).rejects.toMatchObject({ name: 'TimeoutError' });
    await text(send('book'));
    expect(seen.map(({ body, headers }) => [body.length, headers['content-length']])).toEqual([
      [12, undefined],
      [4, '4'],
    ]);
  });

  test('does not count the time that a body waits for its reader', async () => {
    const { url } = await upstream((_req, res) => res.end(Buffer.alloc(500_000)));
    const response = await client(idleTimeout(200))(url);
    await pass(400);
    expect((await response.arrayBuffer()).byteLength).toBe(500_000);
  });
});
