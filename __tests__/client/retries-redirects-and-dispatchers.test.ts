import { apiKey, bearerAuth, ClientChain, compress, defaultHeaders } from 'chainware/client';
import {
  idleTimeout,
  logger,
  retry,
  roundRobin,
  throttle,
  timeout,
  userAgent,
} from 'chainware/client';
import http from 'node:http';
import https from 'node:https';
import selfsigned from 'selfsigned';
import { Agent, fetch as undiciFetch } from 'undici7';
import { start } from '../helpers/child';
import { afterTest } from '../helpers/cleanup';
import { requireEsm } from '../helpers/esm';
import { listen } from '../helpers/hosts';
import { nextWarning } from '../helpers/process';
import {
  awayAndBack,
  client,
  deadOrigin,
  hidesDispatcher,
  text,
  upstream,
} from '../helpers/upstream';
import { latch } from '../helpers/wait';
import { boom, explode } from '../helpers/wrappers';

test.each([timeout, idleTimeout])(
  'the error of %p names the call, with its credentials redacted',
  async (limit) => {
    const { url } = await upstream(() => {});
    await expect(
      client(limit(5))(`${url}/books?token=s3cret`, { method: 'PUT' }),
    ).rejects.toMatchObject({
      name: 'TimeoutError',
      message: expect.stringContaining(`PUT ${url}/books?token=REDACTED: `),
    });
  },
);

test('defaultHeaders sets only what the request lacks', async () => {
  const { url, seen } = await upstream();
  const send = client(defaultHeaders({ Accept: 'text/csv', 'X-List': ['a', 'b'] }));
  await send(url, { headers: { ACCEPT: '' } });
  await send(url);
  expect(seen.map(({ headers }) => [headers.accept, headers['x-list']])).toEqual([
    ['', 'a, b'],
    ['text/csv', 'a, b'],
  ]);
  expect(() => defaultHeaders({ a: 'b\nc' })).toThrow('the value of a');
});

describe("retry's policy", () => {
  async function attempts(options, status, init) {
    const { url, seen } = await upstream((_req, res) => res.writeHead(status).end('why'));
    expect(await text(client(retry({ baseDelayMs: 0, ...options }))(url, init))).toBe('why');
    return seen.length;
  }
  const post = { method: 'POST', body: 'a' };

  test.each([
    [{ statuses: [409] }, 409, {}, 3],
    [{ statuses: [409] }, 503, {}, 1],
    [{ methods: ['post'] }, 503, post, 3],
    [{ methods: ['POST'] }, 503, {}, 1],
    [{ methods: [] }, 503, { ...post, headers: { 'Idempotency-Key': 'k' } }, 3],
    [{ shouldRetry: () => false }, 503, {}, 1],
    [{ shouldRetry: () => undefined }, 503, {}, 3],
    [{ shouldRetry: () => true }, 503, post, 1],
    [
      {
        shouldRetry: async ({ response, attempt }) =>
          attempt < 2 && (await response.clone().text()) === 'why',
      },
      200,
      {},
      2,
    ],
  ])('%j, for a %i to %j, makes %i attempts', async (options, status, init, expected) => {
    expect(await attempts(options, status, init)).toBe(expected);
  });

  test('onRetry hears of each retry, and its failure is only a warning', async () => {
    const onRetry = jest.fn();
    await attempts({ onRetry }, 503);
    await expect(
      client(retry({ baseDelayMs: 0, attempts: 2, onRetry }))(await deadOrigin()),
    ).rejects.toThrow();
    const heard = onRetry.mock.calls.map(([{ attempt, response, error, delayMs, request }]) => [
      request.method,
      attempt,
      response?.status ?? error.name,
      delayMs,
    ]);
    expect(heard).toEqual([
      ['GET', 1, 503, 0],
      ['GET', 2, 503, 0],
      ['GET', 1, 'TypeError', 0],
    ]);
    expect(await attempts({ attempts: 2, onRetry: explode }, 503)).toBe(2);
    expect((await nextWarning()).cause).toBe(boom);
  });

  test('a shouldRetry that fails fails the call', async () => {
    await expect(attempts({ shouldRetry: explode }, 503)).rejects.toBe(boom);
  });

  test.each([{ statuses: ['503'] }, { statuses: 503 }, { methods: ['GET, PUT'] }, { onRetry: 1 }])(
    '%j fails at start-up',
    (options) => expect(() => retry(options)).toThrow('must be'),
  );
});

describe('redirects', () => {
  test.each([
    ['roundRobin', awayAndBack],
    ['compress', () => compress()],
    ['a replay', () => retry({ baseDelayMs: 0 })],
  ])('a PUT follows a 307 after %s', async (name, make) => {
    const { url, seen } = await upstream((req, res, n) => {
      const status = name === 'a replay' && n === 1 ? 503 : req.url === '/' ? 307 : 200;
      res.writeHead(status, { Location: '/moved' }).end();
    });
    expect((await client(make(url))(url, { method: 'PUT', body: 'book' })).status).toBe(200);
    expect(seen.at(-1)).toMatchObject({ url: '/moved', method: 'PUT', body: seen[0].body });
  });

  test('a hop to another origin goes there, without the key, and not to an upstream', async () => {
    const cdn = await upstream((_req, res) => res.end('file'));
    const { url } = await upstream((req, res) =>
      res.writeHead(302, { Location: req.url === '/' ? '/next' : `${cdn.url}/file` }).end(),
    );
    const send = client(
      apiKey({ origin: ['http://books.invalid', url], key: 'k' }),
      retry(),
      roundRobin([url]),
    );
    expect(await text(send('http://books.invalid'))).toBe('file');
    expect(cdn.seen[0].headers['x-api-key']).toBeUndefined();
  });
});

describe('calls that bearerAuth makes for a token', () => {
  const issuer = () =>
    upstream(({ url, headers: { authorization } }, res) => {
      if (url === '/token') res.end(authorization === 'Basic mine' ? 'fresh' : 'wrong');
      else res.writeHead(authorization === 'Bearer fresh' ? 200 : 401).end();
    });
  const basic = { headers: { Authorization: 'Basic mine' } };
  const limit = () => throttle({ concurrency: 1 });

  describe.each([
    ['alone', (auth) => [auth]],
    ['under a throttle', (auth) => [limit(), auth]],
    ['over a throttle', (auth) => [auth, limit()]],
  ])('through the same client, %s', (_where, stack) => {
    test.each(['refresh', 'token'])(
      '%s() keeps its own header, and does not wait for itself',
      async (by) => {
        const { url } = await issuer();
        let [token, pending] = ['stale'];
        const renew = async () => (await 0, (token = await text(send(`${url}/token`, basic))));
        const options =
          by === 'token'
            ? { token: () => (pending ??= renew()) }
            : { token: () => token, refresh: renew };
        const send = client(...stack(bearerAuth({ origin: url, ...options })));
        const replies = await Promise.all([send(url), send(url), send(url)]);
        expect(replies.map(({ status }) => status)).toEqual([200, 200, 200]);
      },
    );
  });

  const refreshing = (url, session, refresh = () => {}) =>
    client(
      bearerAuth({
        origin: url,
        token: () => session.token,
        refresh: async () => (await refresh(), void (session.token = 'fresh')),
      }),
    );

  test('another client that refresh() calls does its own refresh', async () => {
    const { url } = await issuer();
    const inner = latch();
    const other = refreshing(url, { token: 'stale' });
    await refreshing(url, { token: 'stale' }, async () => inner.open(await other(url)))(url);
    expect((await inner).status).toBe(200);
  });

  test('a timer that refresh() started refreshes in its turn', async () => {
    const { url } = await issuer();
    const [session, go, later] = [{ token: 'stale' }, latch(), latch()];
    const schedule = jest
      .fn()
      .mockImplementationOnce(() => void setTimeout(() => go.then(() => later.open(send(url)))));
    const send = refreshing(url, session, schedule);
    await send(url);
    session.token = 'stale';
    go.open();
    expect((await later).status).toBe(200);
  });
});

describe("a Request's dispatcher", () => {
  async function dispatched(interceptor, send) {
    const { url } = await upstream();
    const dispatcher = new Agent();
    afterTest(() => dispatcher.destroy());
    const dispatch = jest.spyOn(dispatcher, 'dispatch');
    await send(client(interceptor(url)), url, dispatcher);
    return dispatch.mock.calls.length;
  }
  const inRequest = (send, url, dispatcher) => send(new Request(url, { dispatcher }));

  test('is used through interceptors that copy the Request', async () => {
    expect(await dispatched((origin) => apiKey({ origin, key: 'k' }), inRequest)).toBe(1);
  });

  test('is used under a new URL, or else there is a warning whose cure works', async () => {
    const balanced = awayAndBack;
    expect(await dispatched(balanced, inRequest)).toBe(hidesDispatcher ? 0 : 1);
    if (hidesDispatcher)
      expect((await nextWarning()).message).toMatch('client(request, { dispatcher })');
    expect(
      await dispatched(balanced, (send, url, dispatcher) => send(new Request(url), { dispatcher })),
    ).toBe(1);
  });
});

test("another package's fetch names the cure", async () => {
  const { url } = await upstream();
  await expect(new ClientChain().then(undiciFetch)(url)).rejects.toThrow(
    'Give then() the global fetch',
  );
  const script = `import('node-fetch').then(({ default: send }) =>
    new (require('chainware/client').ClientChain)().then(send)('${url}')).catch((error) => console.log(error.message))`;
  await start(process.execPath, ['-e', script]).printed(/Give then\(\) the global fetch/);
});

test('a default Content-Type beats the one that a Request makes up for a string, and no other', async () => {
  const { url, seen } = await upstream();
  const send = client(userAgent('a'), defaultHeaders({ 'Content-Type': 'application/json' }));
  const plain = 'text/plain;charset=UTF-8';
  await send(url, { method: 'POST', body: '{}' });
  await send(new Request(url, { method: 'POST', body: '{}' }));
  await send(url, { method: 'POST', body: 'a', headers: { 'content-type': plain } });
  await send(url, { method: 'POST', body: new URLSearchParams('a=1') });
  expect(seen.map(({ headers }) => headers['content-type'])).toEqual([
    'application/json',
    'application/json',
    plain,
    expect.stringContaining('urlencoded'),
  ]);
});

describe('what would fail again is not retried', () => {
  async function retries(url, init) {
    const onRetry = jest.fn();
    await expect(client(retry({ baseDelayMs: 0, onRetry }))(url, init)).rejects.toThrow(
      'fetch failed',
    );
    return onRetry.mock.calls.length;
  }

  test('a certificate that is not trusted, and a server that speaks no TLS', async () => {
    const { private: key, cert } = selfsigned.generate([], { keySize: 2048 });
    for (const server of [https.createServer({ key, cert }), http.createServer()]) {
      expect(await retries(`https://127.0.0.1:${(await listen(server)).port}`)).toBe(0);
    }
  });

  test.each([{ Upgrade: 'a' }, { Expect: '100-continue' }, { 'Transfer-Encoding': 'a' }])(
    'the header %j',
    async (headers) => {
      expect(await retries((await upstream()).url, { headers })).toBe(0);
    },
  );

  test('a scheme that fetch does not know', async () =>
    expect(await retries('ftp://127.0.0.1')).toBe(0));
});

test("retry's callbacks see the headers that were added above it, and an interceptor does not see those below", async () => {
  const { url } = await upstream((_req, res) => res.writeHead(503).end());
  const seen = [];
  const look = (request) =>
    seen.push([
      request instanceof Request,
      request.headers.get('user-agent'),
      request.headers.has('x-api-key'),
    ]);
  const mine = (next) => (request) => next(request).finally(() => look(request));
  const again = retry({ attempts: 2, baseDelayMs: 0, onRetry: ({ request }) => look(request) });
  await client(
    userAgent('a'),
    mine,
    again,
    apiKey({ origin: url, key: 'k' }),
  )(url, { method: 'PUT', body: 'b' });
  expect(seen).toEqual(Array(2).fill([true, 'a', false]));
});

test('ky follows a redirect under apiKey with no warning, and its dispatcher is used', async () => {
  const { url } = await upstream((req, res) =>
    res.writeHead(req.url === '/' ? 302 : 200, { Location: '/moved' }).end('ok'),
  );
  const ky = requireEsm('ky').default.create({ fetch: client(apiKey({ origin: url, key: 'k' })) });
  expect(await ky(url).text()).toBe('ok');
  const dispatcher = new Agent();
  afterTest(() => dispatcher.destroy());
  const dispatch = jest.spyOn(dispatcher, 'dispatch');
  await ky(url, { dispatcher }).text();
  expect(dispatch).toHaveBeenCalledTimes(2);
});

test('a GET with a log, a token, retry and a timeout makes one Request', async () => {
  const { url } = await upstream();
  const send = client(
    logger({ log() {} }),
    bearerAuth({ origin: url, token: () => 'a' }),
    retry(),
    timeout(60_000),
  );
  await text(send(url));
  const Real = Request;
  afterTest(() => (globalThis.Request = Real));
  let made = 0;
  globalThis.Request = new Proxy(Real, {
    construct: (_target, args) => (made++, new Real(...args)),
  });
  await text(send(url));
  expect(made).toBe(1);
});
