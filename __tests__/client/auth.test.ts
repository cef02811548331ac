import { apiKey, basicAuth, bearerAuth, roundRobin } from 'chainware/client';
import { bodies, client, streamOf, text, upstream } from '../helpers/upstream';
import { latch, until } from '../helpers/wait';
import { boom, explode } from '../helpers/wrappers';

describe.each([
  [
    'basicAuth',
    (origin) => basicAuth({ origin, username: 'zoë', password: 'a:b' }),
    'authorization',
    'Basic em/DqzphOmI=',
  ],
  [
    'bearerAuth',
    (origin) => bearerAuth({ origin, token: async () => 't' }),
    'authorization',
    'Bearer t',
  ],
  ['apiKey', (origin) => apiKey({ origin, key: 'k' }), 'x-api-key', 'k'],
  ['apiKey with a header', (origin) => apiKey({ origin, key: 'k', header: 'Shop' }), 'shop', 'k'],
])('%s', (_name, auth, header, value) => {
  const sent = ({ seen }) => seen.map(({ headers }) => headers[header]);
  const redirecting = (status) =>
    upstream((req, res) => {
      const to = new URL(req.url, 'http://x').searchParams.get('to');
      res.writeHead(to ? status : 200, to ? { Location: to } : {}).end();
    });
  const via = (url, to) => `${url}/?to=${encodeURIComponent(to)}`;

  test('goes to its origin only, however that is spelled', async () => {
    const [home, other] = [await upstream(), await upstream()];
    const send = client(auth(`${home.url.toUpperCase()}/`));
    await send(home.url);
    await send(other.url);
    expect([sent(home), sent(other)]).toEqual([[value], [undefined]]);
  });

  test.each([301, 302, 303, 307, 308])(
    'follows a %i within its origin, but not out of it and back',
    async (status) => {
      const [home, other] = [await redirecting(status), await redirecting(status)];
      const path = via(home.url, via('', via(other.url, home.url)));
      const response = await client(auth(home.url))(path, {
        method: 'POST',
        body: 'b',
        headers: { cookie: 'a=1' },
      });
      expect([sent(home), sent(other)]).toEqual([[value, value, undefined], [undefined]]);
      expect([response.status, response.redirected, other.seen[0].headers.cookie]).toEqual([
        200,
        true,
        undefined,
      ]);
    },
  );

  test('is taken off when an interceptor below it changes the origin', async () => {
    const [home, other] = [await upstream(), await upstream()];
    const send = client(auth(home.url), roundRobin([home.url, other.url]));
    await send(home.url);
    await send(home.url);
    expect([sent(home), sent(other)]).toEqual([[value], [undefined]]);
  });

  test('goes to each of several origins', async () => {
    const both = [await upstream(), await upstream()];
    const origins = both.map(({ url }) => url);
    const send = client(roundRobin(origins), auth(origins));
    for (const origin of origins) await send(origin);
    expect(both.map(sent)).toEqual([[value], [value]]);
  });
});

test('apiKey fails clearly when a redirect needs a body that was too large to keep', async () => {
  const { url } = await upstream((_req, res) => res.writeHead(307, { Location: '/' }).end());
  const sent = client(apiKey({ origin: url, key: 'k', maxBodyBytes: 1 }))(url, {
    method: 'POST',
    body: 'book',
  });
  await expect(sent).rejects.toMatchObject({
    cause: { message: expect.stringMatching('maxBodyBytes') },
  });
});

describe('bearerAuth after a 401', () => {
  async function expiring({ hold = () => {}, ...options } = {}) {
    const site = await upstream(async (req, res) => {
      await hold(req);
      res.writeHead(req.headers.authorization === 'Bearer new' ? 200 : 401).end('body');
    });
    let token = 'old';
    const refresh = jest.fn(options.refresh ?? (async () => void (token = 'new')));
    const send = client(bearerAuth({ origin: site.url, token: () => token, ...options, refresh }));
    return {
      ...site,
      refresh,
      send,
      status: async (path = '', init) => (await send(site.url + path, init)).status,
    };
  }

  test('refreshes once for parallel requests, one that is refused late included, and replays each once', async () => {
    const late = latch();
    const { status, refresh, seen } = await expiring({
      hold: (req) => req.url === '/late' && late,
    });
    const straggler = status('/late');
    expect(await Promise.all(Array.from({ length: 8 }, () => status()))).toEqual(
      Array(8).fill(200),
    );
    late.open();
    expect([await straggler, await status(), refresh.mock.calls.length, seen.length]).toEqual([
      200, 200, 1, 19,
    ]);
  });

  test.each(bodies)('replays %s', async (_kind, make, piece) => {
    const { status, seen } = await expiring();
    expect(await status('', { method: 'POST', body: make(), duplex: 'half' })).toBe(200);
    expect([seen[1].body, `${seen[1].body}`]).toEqual([
      seen[0].body,
      expect.stringContaining(piece),
    ]);
  });

  test('gives the 401 for a body too large to replay, and refreshes for the next call', async () => {
    const { send, url, status, seen } = await expiring({ maxBodyBytes: 1 });
    expect(await text(send(url, { method: 'POST', body: streamOf('book'), duplex: 'half' }))).toBe(
      'body',
    );
    expect([await status(), seen.length]).toEqual([200, 2]);
  });

  test('gives a second 401 as it is, and may refresh again for a later call', async () => {
    const { status, refresh, seen } = await expiring({ refresh() {} });
    expect([await status(), await status(), refresh.mock.calls.length, seen.length]).toEqual([
      401, 401, 2, 4,
    ]);
  });

  test('uses a token that refresh only returns', async () => {
    expect(await (await expiring({ refresh: () => 'new' })).status()).toBe(200);
  });

  test('a failed refresh fails the call, and is tried again for the next', async () => {
    const { status, refresh } = await expiring({ refresh: explode });
    await expect(status()).rejects.toBe(boom);
    await expect(status()).rejects.toBe(boom);
    expect(refresh).toHaveBeenCalledTimes(2);
  });

  test('a refresh that goes through the same client does not wait for itself', async () => {
    const site = await expiring({ refresh: () => site.status('/refresh') });
    expect([await site.status(), site.refresh.mock.calls.length]).toEqual([401, 1]);
  });

  test('an abort ends the wait for a refresh', async () => {
    const { status, refresh } = await expiring({ refresh: () => latch() });
    const controller = new AbortController();
    const sent = status('', { signal: controller.signal });
    await until(() => refresh.mock.calls.length);
    controller.abort('stop');
    await expect(sent).rejects.toBe('stop');
  });

  test("another origin's 401 refreshes nothing", async () => {
    const other = await expiring();
    const { url } = await upstream((_req, res) =>
      res.writeHead(302, { Location: other.url }).end(),
    );
    const refresh = jest.fn();
    expect([
      (await client(bearerAuth({ origin: url, token: 't', refresh }))(url)).status,
      refresh.mock.calls,
    ]).toEqual([401, []]);
  });

  test('an unusable token is an error that does not show it', async () => {
    const { status } = await expiring({ token: () => 's3\n' });
    await expect(status()).rejects.toThrow(/^chainware: bearerAuth\(\): the token must be [^3]*$/);
  });
});

test.each(['POST', 'PATCH'])(
  'a %s whose redirect leads to a 401 is not sent again, and the token is renewed',
  async (method) => {
    const { url, seen } = await upstream((req, res) =>
      req.url === '/orders'
        ? res.writeHead(303, { Location: '/orders/1' }).end()
        : res.writeHead(401).end('stale'),
    );
    const refresh = jest.fn();
    const response = await client(bearerAuth({ origin: url, token: () => 'a', refresh }))(
      `${url}/orders`,
      { method, body: 'book' },
    );
    expect([await response.text(), refresh.mock.calls.length]).toEqual(['stale', 1]);
    expect(seen.map((each) => each.method)).toEqual([method, 'GET']);
  },
);
