import {
  apiKey,
  basicAuth,
  bearerAuth,
  cache,
  ClientChain,
  intercept,
  setHeaders,
} from 'chainware/client';
import Keyv from 'keyv';
import { readFileSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import { client, text, upstream } from '../helpers/upstream';
import { boom, explode } from '../helpers/wrappers';

const fresh = { 'Cache-Control': 'max-age=60' };
const counting = (headers, status = 200) =>
  upstream((_req, res, n) => res.writeHead(status, headers).end(`${n}`));

async function texts(send, url, ...inits) {
  const all = [];
  for (const init of inits) all.push(await text(send(url, init)));
  return all.join(' ');
}

afterEach(() => jest.restoreAllMocks());

describe.each([
  ['in memory', () => undefined],
  ['in a Keyv', () => new Keyv()],
])('cache %s', (_where, store) => {
  const cached = (options) => cache({ store: store(), ...options });

  test('serves a fresh reply as fetch would, even if nobody read the first, until it is stale', async () => {
    const { url, seen } = await upstream((_req, res, n) =>
      res.writeHead(200, 'Fine', { ...fresh, 'Content-Encoding': 'gzip' }).end(gzipSync(`${n}`)),
    );
    const send = client(cached());
    await send(`${url}/a`);
    const hit = (await send(`${url}/a#part`)).clone();
    expect([
      hit.url,
      hit.status,
      hit.statusText,
      hit.headers.get('age'),
      await hit.text(),
      seen.length,
    ]).toEqual([`${url}/a`, 200, 'Fine', '0', '1', 1]);
    jest.spyOn(Date, 'now').mockReturnValue(Date.now() + 61_000);
    expect(await text(send(`${url}/a`))).toBe('2');
  });

  test.each([
    [{ ETag: '"1"' }, 'if-none-match'],
    [{ 'Last-Modified': 'Tue, 01 Jan 2019 00:00:00 GMT' }, 'if-modified-since'],
  ])('revalidates with %j', async (validator, condition) => {
    const { url, seen } = await upstream((req, res, n) =>
      req.headers[condition]
        ? res.writeHead(304, { ...validator, ...fresh }).end()
        : res.writeHead(200, { ...validator, 'Cache-Control': 'no-cache' }).end(`${n}`),
    );
    expect([await texts(client(cached()), url, {}, {}, {}), seen.length]).toEqual(['1 1 1', 2]);
  });

  test('asks again when a 304 is not about its copy', async () => {
    const { url } = await upstream((req, res, n) =>
      res.writeHead(req.headers['if-none-match'] ? 304 : 200, { ETag: `"${n}"` }).end(`${n}`),
    );
    expect(await texts(client(cached()), url, {}, {})).toBe('1 3');
  });

  test.each([
    [{}],
    [{ 'Cache-Control': 'max-age=60, No-Store' }],
    [{ 'Cache-Control': 'PRIVATE, max-age=60' }],
    [{ 'Cache-Control': 'max-age=60, s-maxage=0' }],
    [{ 'Cache-Control': 'public, max-age=60', 'Set-Cookie': 'a=1' }],
    [{ ...fresh, Vary: '*' }],
    [{ ...fresh, Age: '60' }],
  ])('does not reuse a reply with %j', async (headers) => {
    expect(await texts(client(cached()), (await counting(headers)).url, {}, {})).toBe('1 2');
  });

  test.each([
    [{ cache: 'no-store' }, '1 2 1'],
    [{ cache: 'reload' }, '1 2 2'],
    [{ cache: 'no-cache' }, '1 2 2'],
    [{ headers: { 'Cache-Control': 'No-Cache' } }, '1 2 2'],
    [{ headers: { Range: 'bytes=0-' } }, '1 2 1'],
    [{ headers: { 'Accept-Language': 'fr' } }, '1 2 1'],
    [{ method: 'POST' }, '1 2 3'],
  ])('a request with %j between two plain ones gives %s', async (init, expected) => {
    expect(
      await texts(
        client(cached()),
        (await counting({ ...fresh, Vary: 'accept-LANGUAGE' })).url,
        {},
        init,
        {},
      ),
    ).toBe(expected);
  });

  test('stores neither a cut body, a large one, nor a redirect', async () => {
    const { url, seen } = await upstream((req, res) => {
      res.writeHead(req.url === '/moved' ? 301 : 200, { ...fresh, Location: '/' });
      if (req.url === '/cut') res.write('a', () => res.destroy());
      else res.end(req.url === '/large' ? 'abcdef' : 'ok');
    });
    const send = client(cached({ maxEntryBytes: 3 }));
    for (let i = 0; i < 2; i++) await expect(text(send(`${url}/cut`))).rejects.toThrow();
    expect(await texts(send, `${url}/large`, {}, {})).toBe('abcdef abcdef');
    await send(`${url}/moved`, { redirect: 'manual' });
    for (let i = 0; i < 2; i++) expect((await send(`${url}/moved`)).redirected).toBe(true);
    expect(seen).toHaveLength(9);
  });

  describe.each([
    ['bearerAuth', (origin, who) => bearerAuth({ origin, token: who })],
    ['basicAuth', (origin, who) => basicAuth({ origin, username: who, password: '' })],
    ['apiKey', (origin, who) => apiKey({ origin, key: who, header: 'Shop' })],
    ['setHeaders', (_origin, who) => setHeaders({ Cookie: who })],
    [
      "a user's interceptor",
      (_origin, who) => (next) => (request) =>
        next(new Request(request.url, { headers: { 'X-Auth-Token': who } })),
    ],
  ])('with %s, one token never gets the reply to another', (_name, auth) => {
    const rewrap = intercept(async ({ proceed }) =>
      proceed().then((response) => new Response(response.body, response)),
    );

    test.each([
      ['outside', (shared, login) => client(shared, rewrap, login), '1 2 3 4'],
      [
        'outside, in a chain of its own',
        (shared, login) => new ClientChain(shared).then(client(login)),
        '1 2 3 4',
      ],
      ['inside', (shared, login) => client(login, shared), '1 2 1 3'],
    ])('when the cache is %s', async (_side, build, expected) => {
      const { url } = await counting({ 'Cache-Control': 'public, max-age=60' });
      const shared = cached();
      const replies = [];
      for (const who of ['ann', 'bob', 'ann'])
        replies.push(await text(build(shared, auth(url, who))(url)));
      replies.push(await text(client(shared)(url)));
      expect(replies.join(' ')).toBe(expected);
    });
  });

  test('a reply to Authorization is stored only if it says it may be', async () => {
    const init = { headers: { authorization: 'a' } };
    expect(await texts(client(cached()), (await counting(fresh)).url, init, init)).toBe('1 2');
  });

  test('a reply that varies on a header set below the cache is not stored', async () => {
    const send = client(cached(), setHeaders({ Tenant: 'a' }));
    expect(await texts(send, (await counting({ ...fresh, Vary: 'Tenant' })).url, {}, {})).toBe(
      '1 2',
    );
  });
});

describe('an outside store', () => {
  test('never holds credentials', async () => {
    const store = new Map();
    const { url } = await counting({
      'Cache-Control': 'public, max-age=60',
      Vary: 'Authorization',
    });
    const init = { headers: { authorization: 's3cret', cookie: 's3cret' } };
    expect(await texts(client(cache({ store })), `${url}/?key=s3cret`, init, init)).toBe('1 1');
    expect(JSON.stringify([...store])).not.toContain('s3cret');
  });

  test('that fails is a miss', async () => {
    const onStoreError = jest.fn();
    const send = client(
      cache({ store: { get: explode, set: explode, delete: explode }, onStoreError }),
    );
    expect(await texts(send, (await counting(fresh)).url, {}, {})).toBe('1 2');
    expect(onStoreError).toHaveBeenCalledWith(boom);
  });

  test.each([
    ['throws', explode],
    ['hides its failure, as Keyv does', () => false],
  ])('whose delete %s does not give back what a write has changed', async (_how, remove) => {
    const store = Object.assign(new Map(), { delete: remove });
    const send = client(cache({ store, onStoreError() {} }));
    const { url } = await counting(fresh);
    expect(await texts(send, url, {}, {})).toBe('1 1');
    jest.spyOn(Date, 'now').mockReturnValue(Date.now() + 1000);
    expect(await texts(send, url, { method: 'PUT' }, {}, {})).toBe('2 3 3');
  });

  const released = JSON.parse(readFileSync(`${__dirname}/../stored/client-v1.json`, 'utf8'));
  const ask = (store) =>
    text(
      new ClientChain(cache({ store })).then(async () => new Response('miss'))(
        'http://shop.test/plain',
      ),
    );

  test('opens the entries of format 1', async () => {
    expect(await ask(new Map(Object.entries(released)))).toBe('é plain');
  });

  const entry = JSON.parse(Object.values(released)[0]);
  test.each([
    { v: 2 },
    { policy: null },
    { policy: { v: 1 } },
    { policy: { ...entry.policy, st: 0 } },
    { policy: { ...entry.policy, rescc: null } },
  ])('an unreadable entry is a miss: %#', async (change) => {
    expect(
      await ask({ get: () => JSON.stringify({ ...entry, ...change }), set() {}, delete() {} }),
    ).toBe('miss');
  });
});
