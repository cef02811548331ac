import { annotate, Chain, fromExpress } from 'chainware';
import { apiKey, bearerAuth, cache, recover, requestId } from 'chainware/wrappers';
import compression from 'compression';
import express from 'express';
import session from 'express-session';
import Keyv from 'keyv';
import { readFileSync } from 'node:fs';
import { IncomingMessage, ServerResponse } from 'node:http';
import { Socket } from 'node:net';
import { afterTest } from '../helpers/cleanup';
import { dial, hosts, listen, serve } from '../helpers/hosts';
import { nextWarning } from '../helpers/process';
import { latch, turn, until } from '../helpers/wait';
import { boom, explode, ok, pass, recorder } from '../helpers/wrappers';

const ttlMs = 60_000;
const login = apiKey({ verify: (key) => ({ id: key }) });

/** A handler that answers with how often it has run. */
function counting(prepare = () => {}) {
  let runs = 0;
  return async (req, res) => {
    const run = ++runs;
    await prepare(req, res, run);
    res.end(`${run}`);
  };
}

const texts = async (...requests) => {
  const all = [];
  for (const request of requests) all.push((await request).text);
  return all.join(' ');
};

afterEach(() => jest.restoreAllMocks());

describe.each([
  ...hosts.map(([name, host]) => [name, host, () => undefined]),
  ['Express 5 with a Keyv', express, () => new Keyv()],
])('cache on %s', (_name, host, store) => {
  const cached = (handler, { above = [], below = [], ...options } = {}) =>
    serve(
      host,
      new Chain(...above, cache({ ttlMs, store: store(), ...options }), ...below).then(handler),
    );

  test('serves a stored GET by host and full URL, until its time is up', async () => {
    const site = await cached(counting((_req, res) => res.setHeader('ETag', '"1"')));
    await site.get('/a').expect('1').expect('X-Cache', 'MISS');
    await site.get('/a').expect('1').expect('X-Cache', 'HIT').expect('Age', '0');
    await site.get('/a').set('If-None-Match', 'W/"1"').expect(304);
    expect(
      await texts(
        site.get('/a?b'),
        site.get('/a').set('Host', 'b'),
        site.get('/a').set('X-Forwarded-Host', 'b'),
        site.post('/a'),
      ),
    ).toBe('2 3 4 5');
    jest.spyOn(Date, 'now').mockReturnValue(Date.now() + ttlMs);
    await site.get('/a').expect('6');
  });

  test('keeps a binary body whole', async () => {
    const bytes = Buffer.from(Array.from({ length: 256 }, (_, i) => i));
    const site = await cached(
      (_req, res) => (res.write(bytes.toString('hex'), 'hex'), res.end(new Uint8Array(bytes))),
    );
    await site.get('/');
    expect((await site.get('/').responseType('blob').expect('X-Cache', 'HIT')).body).toEqual(
      Buffer.concat([bytes, bytes]),
    );
  });

  test.each([
    ['Set-Cookie', 'a=1'],
    ['Cache-Control', 'No-Store'],
    ['Cache-Control', ['max-age=5', ' PRIVATE="x"']],
    ['Cache-Control', 'no-cache'],
    ['Vary', 'Accept, *'],
    ['Content-Type', 'text/event-stream'],
  ])('never stores a reply with %s: %j', async (name, value) => {
    const site = await cached(counting((_req, res) => res.writeHead(200, { [name]: value })));
    expect(await texts(site.get('/'), site.get('/'))).toBe('1 2');
  });

  test('stores only a 200 within maxEntryBytes', async () => {
    const created = await cached(counting((_req, res) => (res.statusCode = 201)));
    const large = await cached(
      counting((_req, res) => res.write('abc')),
      { maxEntryBytes: 3 },
    );
    expect(await texts(created.get('/'), created.get('/'), large.get('/'), large.get('/'))).toBe(
      '1 2 abc1 abc2',
    );
  });

  test.each(['above', 'below'])(
    "never replays another client's session cookie set %s it",
    async (side) => {
      const sessions = fromExpress(
        session({ secret: 's', resave: false, saveUninitialized: true }),
      );
      const site = await cached(counting(), { [side]: [sessions] });
      const [a, b] = [await site.get('/'), await site.get('/')];
      expect([a.text, b.text]).toEqual(['1', '2']);
      expect(a.headers['set-cookie']).not.toEqual(b.headers['set-cookie']);
    },
  );

  test('replays only what was done to the headers below it', async () => {
    const personal = (next) => (req, res) =>
      next(req, res.setHeader('Link', req.headers.who).setHeader('X-Gone', '1'));
    const handler = counting((_req, res) =>
      res.setHeader('X-Below', '1').appendHeader('Link', 'shared').removeHeader('X-Gone'),
    );
    const site = await cached(handler, { above: [requestId(), personal] });
    const first = await site.get('/').set('who', 'ann');
    const { headers } = await site
      .get('/')
      .set('who', 'bob')
      .expect('1')
      .expect('X-Below', '1')
      .expect('Link', 'bob, shared');
    expect(headers['x-request-id']).not.toBe(first.headers['x-request-id']);
    expect(headers['x-gone']).toBeUndefined();
  });

  test('keeps a reply for each value that Vary names', async () => {
    const site = await cached(
      counting((_req, res) => res.setHeader('Vary', ['ACCEPT-language ', 'constructor'])),
    );
    const get = (language) => site.get('/').set('Accept-Language', language);
    expect(await texts(get('en'), get('fr'), site.get('/'), get('en'), get('fr'))).toBe(
      '1 2 3 1 2',
    );
  });

  test.each(['above', 'below'])('works with compression %s it', async (side) => {
    const site = await cached(
      counting((_req, res) => res.setHeader('Content-Type', 'text/plain')),
      { [side]: [fromExpress(compression({ threshold: 0 }))] },
    );
    await site.get('/');
    await site.get('/').expect('1').expect('Content-Encoding', 'gzip');
    const plain = await site.get('/').set('Accept-Encoding', 'identity');
    expect([plain.text, plain.headers['content-encoding']]).toEqual(['2', undefined]);
  });

  test.each([
    ['Authorization', 'x'],
    ['Cookie', 'a=1'],
    ['Cache-Control', 'no-store'],
    ['Range', 'bytes=0-'],
  ])('passes by a request with %s', async (name, value) => {
    const site = await cached(counting());
    const special = () => site.get('/').set(name, value);
    expect(await texts(special(), site.get('/'), special(), site.get('/'))).toBe('1 2 3 2');
  });

  test.each([
    ['a stock wrapper', login],
    [
      "a user's wrapper",
      annotate((next) => (req, res) => next(Object.create(req), res), { tags: ['auth'] }),
    ],
    [
      'adapted middleware',
      annotate(
        fromExpress((_req, _res, next) => next()),
        { tags: ['auth'] },
      ),
    ],
  ])(
    'passes by what %s admitted above it, and never stores what it admitted below',
    async (_who, auth) => {
      const above = await cached(counting(), { above: [auth] });
      const below = await cached(new Chain(auth).then(counting()), { key: () => 'all' });
      const get = (site) => site.get('/').set('X-API-Key', 'ann');
      expect(await texts(get(above), get(above), get(below), get(below))).toBe('1 2 1 2');
    },
  );

  test('with key, each user has replies of their own, for each URL', async () => {
    const site = await cached(counting(), {
      above: [login],
      key: async ({ user }) => (user.id === 'guest' ? undefined : user.id),
    });
    const get = (key, path = '/') => site.get(path).set('X-API-Key', key).set('Cookie', 'a=1');
    expect(
      await texts(get('ann'), get('bob'), get('ann'), get('ann', '/b'), get('guest'), get('guest')),
    ).toBe('1 2 1 3 4 5');
  });

  test('a key that is an object is an error, and not one key for everyone', async () => {
    const site = await cached(ok, { key: () => ({}) });
    await site.get('/').expect(500);
    expect(site.errors()[0].message).toMatch('what key returns');
  });

  test.each(['above', 'below'])(
    'a failure after the first chunk is not stored, with recover %s',
    async (side) => {
      const handler = counting(
        (_req, res, run) => run === 1 && turn(res.write('part')).then(explode),
      );
      const site = await cached(handler, { [side]: [recover({ onError() {} })] });
      await expect(site.get('/')).rejects.toThrow();
      await site.get('/').expect('2');
    },
  );

  describe('simultaneous misses', () => {
    async function crowd(prepare, languages = ['en', 'en', 'en', 'en']) {
      const { tag, events } = recorder();
      const go = latch();
      const site = await cached(
        counting((...args) => go.then(() => prepare(...args))),
        { above: [tag('a')] },
      );
      const replies = Promise.all(
        languages.map((language) => site.get('/').set('Accept-Language', language)),
      );
      await until(() => events.length === languages.length);
      go.open();
      const all = (await replies).map((res) => res.text);
      site.errors();
      return all;
    }

    test('run the handler once', async () =>
      expect(await crowd(() => {})).toEqual(['1', '1', '1', '1']));

    test.each([
      ['a cookie', (_req, res) => res.setHeader('Set-Cookie', 'a=1')],
      ['a failure', (_req, _res, run) => run === 1 && explode()],
    ])('do not share %s', async (_what, prepare) =>
      expect(new Set(await crowd(prepare)).size).toBe(4),
    );

    test('share within a variant only', async () => {
      const [a, b, c, d] = await crowd(
        (_req, res) => turn(res.setHeader('Vary', 'Accept-Language')),
        ['en', 'fr', 'en', 'fr'],
      );
      expect([a === c, b === d, a === b]).toEqual([true, true, false]);
    });

    test("are not held up by a leader's hang-up or endless stream", async () => {
      for (const streaming of [false, true]) {
        const { tag, events } = recorder();
        let leader;
        const site = await cached(
          counting((_req, res, run) => run === 1 && ((leader = res), latch())),
          { above: [tag('a')] },
        );
        const hangUp = dial(site);
        await until(() => leader);
        const follower = site.get('/').then((res) => res.text);
        await until(() => events.length === 2);
        if (streaming) leader.writeHead(200, { 'Content-Type': 'text/event-stream' });
        else hangUp();
        expect(await follower).toBe('2');
      }
    });
  });
});

test('a cache before auth fails at start-up, naming both wrappers and the cure', () => {
  expect(() => new Chain(cache({ ttlMs }), pass, bearerAuth({ verify: ok }))).toThrow(
    /\(cache\).*\(bearerAuth\).*Move bearerAuth before it/,
  );
});

test('mounts that share a cache are kept apart by the original URL', async () => {
  const shared = new Chain(cache({ ttlMs })).then(counting());
  const site = await listen(express().use('/a', shared).use('/b', shared));
  expect(await texts(site.get('/a'), site.get('/b'), site.get('/a'))).toBe('1 2 1');
});

test('a reply from a route that the cached router fell through to is not stored', async () => {
  const site = await serve(express, new Chain(cache({ ttlMs })).then(express.Router()), counting());
  expect(await texts(site.get('/'), site.get('/'))).toBe('1 2');
});

test('the default store drops the least recently used entries to stay within maxBytes', async () => {
  const site = await listen(
    new Chain(cache({ ttlMs, maxBytes: 25_000 })).then((_req, res) => res.end('x'.repeat(10_000))),
  );
  const seen = [];
  for (const path of ['/a', '/b', '/a', '/c', '/a', '/b'])
    seen.push((await site.get(path)).headers['x-cache']);
  expect(seen).toEqual(['MISS', 'MISS', 'HIT', 'MISS', 'HIT', 'MISS']);
});

describe('an outside store', () => {
  const storing = (store, options) =>
    listen(new Chain(cache({ ttlMs, store, ...options })).then(counting()));
  const released = JSON.parse(readFileSync(`${__dirname}/../stored/server-v1.json`, 'utf8'));

  test.each([
    ['throws', explode],
    ['rejects', async () => explode()],
    ['stalls', () => latch()],
  ])('that %s is a miss, with one warning', async (_how, fail) => {
    const site = await storing({ get: fail, set: fail, delete: fail }, { storeTimeoutMs: 5 });
    await site.get('/a').expect('1');
    await site.get('/b').expect('2');
    expect((await nextWarning()).message).toMatch('cache store failed');
  });

  test('reports to onStoreError, and is left alone while it keeps stalling', async () => {
    const onStoreError = jest.fn();
    await (await storing({ get: explode, set() {}, delete() {} }, { onStoreError })).get('/');
    expect(onStoreError.mock.calls).toEqual([[boom]]);
    const stall = jest.fn(() => latch());
    const site = await storing(
      { get: stall, set: stall, delete: stall },
      { storeTimeoutMs: 1, onStoreError },
    );
    for (let i = 0; i < 30; i++) await site.get(`/${i}`).expect(200);
    expect(stall.mock.calls.length).toBeLessThan(30);
  });

  test('opens the entries of format 1', async () => {
    const site = await storing(new Map(Object.entries(released)));
    await site
      .get('/plain')
      .set('Host', 'shop.test')
      .expect('é plain')
      .expect('Content-Type', 'text/plain; charset=utf-8');
    await site
      .get('/varied')
      .set('Host', 'shop.test')
      .set('Accept-Language', 'fr')
      .expect('é varied')
      .expect('Vary', 'Accept-Language');
  });

  const entry = JSON.parse(Object.values(released)[0]);
  test.each([
    ['not JSON', '{'],
    ['null', 'null'],
    ['an object', entry],
    ...[
      { v: 2 },
      { body: 'AA==' },
      { expiresAt: 1 },
      { vary: 5 },
      { headers: [null] },
      { headers: [['a', ['b\r\nc'], 'set']] },
    ].map((change) => [JSON.stringify(change), JSON.stringify({ ...entry, ...change })]),
  ])('an unreadable entry is a miss: %s', async (_what, value) => {
    await (await storing({ get: () => value, set() {}, delete() {} })).get('/').expect(200, '1');
  });
});

describe('behind a handler that never answers', () => {
  /** The requests have no connections, since 10,000 sockets are more than some machines allow. */
  function stuck() {
    jest.useFakeTimers({ doNotFake: ['nextTick', 'setImmediate', 'queueMicrotask'] });
    afterTest(() => jest.useRealTimers());
    const handler = jest.fn();
    const middleware = new Chain(cache({ ttlMs })).then(handler);
    const socket = new Socket().setMaxListeners(0);
    const send = () => {
      const req = Object.assign(new IncomingMessage(socket), { method: 'GET', url: '/' });
      middleware(req, new ServerResponse(req));
    };
    const runsAfter = async (ms) => {
      await jest.advanceTimersByTimeAsync(ms);
      return handler.mock.calls.length;
    };
    return { send, runsAfter };
  }

  test('a miss waits 10 s for the reply, then runs the handler itself', async () => {
    const { send, runsAfter } = stuck();
    send();
    send();
    expect([await runsAfter(9999), await runsAfter(1)]).toEqual([1, 2]);
  });

  test('10,000 misses may wait, and one more runs the handler itself', async () => {
    const { send, runsAfter } = stuck();
    for (let i = 0; i < 1 + 10_000; i++) send();
    expect(await runsAfter(0)).toBe(1);
    send();
    expect(await runsAfter(0)).toBe(2);
  });
});
