import { ClientChain, retry, roundRobin, timeout } from 'chainware/client';
import { once } from 'node:events';
import { afterTest } from '../helpers/cleanup';
import { DEADLINE, manualTimers } from '../helpers/cuts';
import { bodies, client, deadOrigin, streamOf, text, upstream } from '../helpers/upstream';
import { turn, settle, until } from '../helpers/wait';

const quick = (options) => retry({ baseDelayMs: 0, ...options });
const failing = (status, headers) =>
  upstream((_req, res) => res.writeHead(status, headers).end('no'));

describe('retry', () => {
  test.each(bodies)('sends the same body each time: %s', async (_kind, make, piece) => {
    const { url, seen } = await failing(503);
    expect(await text(client(quick())(url, { method: 'PUT', body: make(), duplex: 'half' }))).toBe(
      'no',
    );
    expect(`${seen[0].body}`).toContain(piece);
    expect(seen.map(({ body, headers }) => [body, headers['content-type']])).toEqual(
      Array(3).fill([seen[0].body, seen[0].headers['content-type']]),
    );
  });

  test.each([
    ['a string', () => 'abcdef'],
    ['a stream', () => streamOf('ab', 'cd', 'ef')],
  ])('sends %s that is too large to replay once, whole', async (_kind, make) => {
    const { url, seen } = await failing(503);
    expect(
      await text(
        client(quick({ maxBodyBytes: 3 }))(url, { method: 'PUT', body: make(), duplex: 'half' }),
      ),
    ).toBe('no');
    expect(seen.map(({ body }) => `${body}`)).toEqual(['abcdef']);
  });

  test('waits 5 s for the rest of a streaming body, then gives the reply that it has', async () => {
    jest.useFakeTimers({ doNotFake: ['nextTick', 'setImmediate', 'queueMicrotask'] });
    afterTest(() => jest.useRealTimers());
    const transport = jest.fn(async () => new Response(null, { status: 503 }));
    const answered = jest.fn();
    const endless = { method: 'PUT', body: new ReadableStream(), duplex: 'half' };
    void new ClientChain(quick()).then(transport)('http://127.0.0.1/', endless).then(answered);
    await jest.advanceTimersByTimeAsync(4999);
    expect(answered).not.toHaveBeenCalled();
    await jest.advanceTimersByTimeAsync(1);
    expect(answered.mock.calls).toMatchObject([[{ status: 503 }]]);
    expect(transport).toHaveBeenCalledTimes(1);
  });

  test.each([
    ...[408, 429, 500, 502, 503, 504].map((status) => [status, {}, 3]),
    ...[200, 400, 404, 501].map((status) => [status, {}, 1]),
    [503, { method: 'POST' }, 1],
    [503, { method: 'PATCH' }, 1],
    [503, { method: 'DELETE' }, 3],
    [503, { method: 'POST', headers: { 'IDEMPOTENCY-key': 'k' } }, 3],
  ])('status %i with %j is tried %i times', async (status, init, times) => {
    const { url, seen } = await failing(status);
    expect([(await client(quick())(url, init)).status, seen.length]).toEqual([status, times]);
  });

  test('retries a network error, gives the last one, and leaves other errors alone', async () => {
    const { url } = await upstream((req, res, n) => (n < 3 ? req.socket.destroy() : res.end('ok')));
    expect(await text(client(quick())(url))).toBe('ok');
    await expect(client(quick())(await deadOrigin())).rejects.toMatchObject({
      cause: { code: 'ECONNREFUSED' },
    });
    const buggy = jest.fn(async () => undefined.field);
    await expect(new ClientChain(quick()).then(buggy)(url)).rejects.toThrow('field');
    expect(buggy).toHaveBeenCalledTimes(1);
  });

  describe('waits', () => {
    /** The delays that retry asks its timer for, without waiting them out. */
    async function delays(headers, options) {
      const asked = [];
      const now = jest.spyOn(Date, 'now').mockReturnValue(Date.UTC(2030, 0, 1));
      const timer = jest
        .spyOn(globalThis, 'setTimeout')
        .mockImplementation((run, ms) => void (asked.push(ms), setImmediate(run)));
      await new ClientChain(retry(options)).then(
        async () => new Response('', { status: 429, headers }),
      )('http://127.0.0.1');
      timer.mockRestore();
      now.mockRestore();
      return asked;
    }

    test.each([
      ['0', [0, 0]],
      ['2', [2000, 2000]],
      ['1.5, 9', [1500, 1500]],
      ['60', [60_000, 60_000]],
      ['61', []],
      ['Tue, 01 Jan 2030 00:00:05 GMT', [5000, 5000]],
      ['Tuesday, 01-Jan-30 00:00:05 GMT', [5000, 5000]],
      ['Tue Jan  1 00:00:05 2030', [5000, 5000]],
      ['Mon, 01 Jan 2029 00:00:00 GMT', [0, 0]],
      ['Wed, 02 Jan 2030 00:00:00 GMT', []],
    ])('as Retry-After: %s says', async (value, expected) => {
      expect(await delays({ 'Retry-After': value })).toEqual(expected);
    });

    test.each(['', 'soon', '-1'])('with jittered backoff when Retry-After is %p', async (value) => {
      const random = jest
        .spyOn(Math, 'random')
        .mockReturnValueOnce(0)
        .mockReturnValueOnce(0.5)
        .mockReturnValue(1);
      expect(await delays({ 'Retry-After': value }, { attempts: 4, baseDelayMs: 4000 })).toEqual([
        2000, 6000, 10_000,
      ]);
      random.mockRestore();
    });

    test('until an abort, and the discarded body frees its socket', async () => {
      const { url, seen } = await upstream((_req, res) =>
        res.writeHead(503, { 'Retry-After': 60 }).write('endless'),
      );
      const controller = new AbortController();
      const sent = client(retry())(url, { signal: controller.signal });
      await until(() => seen[0]?.res.destroyed);
      controller.abort('stop');
      await expect(sent).rejects.toBe('stop');
      expect(seen).toHaveLength(1);
    });
  });
});

describe('timeout', () => {
  const timedOut = { name: 'TimeoutError' };

  test('covers the headers and the body, and closes the connection', async () => {
    const [fire, send] = [manualTimers(), client(timeout(DEADLINE))];
    const { url, seen } = await upstream((req, res) =>
      req.url === '/body' ? res.write('part') : fire(DEADLINE),
    );
    await expect(send(url)).rejects.toMatchObject(timedOut);
    const response = await send(`${url}/body`);
    fire(DEADLINE);
    await expect(response.text()).rejects.toMatchObject(timedOut);
    await until(() => seen.every(({ res }) => res.destroyed));
  });

  test('does not fail a body that came in time and is read later', async () => {
    const fire = manualTimers();
    const response = await new ClientChain(timeout(DEADLINE)).then(async () => new Response('ok'))(
      'http://127.0.0.1',
    );
    await settle();
    fire(DEADLINE);
    expect(await response.text()).toBe('ok');
  });

  test('is for each attempt inside retry, and for all of them outside', async () => {
    const fire = manualTimers();
    const slowAtFirst = () => upstream((_req, res, n) => (n > 1 ? res.end('ok') : fire(DEADLINE)));
    expect(await text(client(quick(), timeout(DEADLINE))((await slowAtFirst()).url))).toBe('ok');
    const { url, seen } = await slowAtFirst();
    await expect(client(timeout(DEADLINE), quick())(url)).rejects.toMatchObject(timedOut);
    expect(seen).toHaveLength(1);
  });

  test("ends a transport that ignores the signal, and passes on the caller's abort", async () => {
    await expect(
      new ClientChain(timeout(1)).then(() => new Promise(() => {}))('http://127.0.0.1'),
    ).rejects.toMatchObject(timedOut);
    const { url, server } = await upstream(() => {});
    const controller = new AbortController();
    void once(server, 'request').then(() => controller.abort('stop'));
    await expect(client(timeout(60_000))(url, { signal: controller.signal })).rejects.toBe('stop');
  });
});

describe('roundRobin', () => {
  test('takes turns, keeping the path, the query, the body and its length', async () => {
    const [a, b] = [await upstream(), await upstream()];
    const send = client(roundRobin([a.url, b.url]));
    for (const path of ['/1?q=1', '//127.0.0.2/2', '/3'])
      await send(`http://books.invalid${path}`, { method: 'POST', body: 'book' });
    expect([a, b].map(({ seen }) => seen.map(({ url }) => url))).toEqual([
      ['/1?q=1', '/3'],
      ['//127.0.0.2/2'],
    ]);
    expect([`${a.seen[0].body}`, a.seen[0].headers['content-length']]).toEqual(['book', '4']);
  });

  test('fails over under retry, however other calls have moved the turn', async () => {
    const live = await upstream();
    const send = client(quick({ attempts: 2 }), roundRobin([await deadOrigin(), live.url]));
    const replies = await Promise.all(Array.from({ length: 10 }, () => text(send(live.url))));
    await turn();
    expect(replies).toEqual(Array(10).fill('ok'));
  });
});
