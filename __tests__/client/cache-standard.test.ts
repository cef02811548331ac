import { cache, ClientChain } from 'chainware/client';
import express from 'express';
import Keyv from 'keyv';
import { readFileSync } from 'node:fs';
import { listen } from '../helpers/hosts';
import { client, text, upstream } from '../helpers/upstream';
import { latch, until } from '../helpers/wait';

const control = (value, more) => ({ 'Cache-Control': value, ...more });
const asking = (value) => ({ headers: control(value) });
const fresh = control('max-age=60');
const counting = (headers, status = 200) =>
  upstream((_req, res, n) => res.writeHead(status, headers).end(`${n}`));
const later = (seconds) => jest.spyOn(Date, 'now').mockReturnValue(Date.now() + seconds * 1000);

afterEach(() => jest.restoreAllMocks());

describe.each([
  ['in memory', () => undefined],
  ['in a Keyv', () => new Keyv()],
])('cache %s', (_where, store) => {
  const cached = (options) => client(cache({ store: store(), ...options }));

  /** Whether a second call, `seconds` after the first, reaches the server. */
  async function reuses(headers, { seconds = 0, init, status, ...options } = {}) {
    const [{ url, seen }, send] = [await counting(headers, status), cached(options)];
    await text(send(url, { redirect: 'manual' }));
    later(seconds);
    await text(send(url, { redirect: 'manual', ...init }));
    return seen.length === 1;
  }

  test.each([
    [true, control('max-age=60, must-revalidate'), {}],
    [true, control('MAX-AGE="60", ext="no-store, private"'), {}],
    [true, control('max-age=1'), { seconds: 9, init: asking('max-stale') }],
    [true, control('max-age=1'), { seconds: 9, init: { cache: 'force-cache' } }],
    [true, control('private, max-age=60, s-maxage=0'), { shared: false }],
    [true, control('max-age=60, no-store, must-understand'), {}],
    [true, { Expires: 'Fri, 01 Jan 2100 00:00:00 GMT' }, {}],
    [true, { Expires: 'Fri Jan  1 00:00:00 2100' }, {}],
    [true, { 'Last-Modified': 'Tuesday, 01-Jan-19 00:00:00 GMT' }, { status: 404 }],
    [true, fresh, { status: 503 }],
    [true, { ...fresh, Location: '/b' }, { status: 301 }],
    [false, { 'Last-Modified': 'Tue, 01 Jan 2019 00:00:00 GMT' }, { status: 503 }],
    [false, control('max-age=1'), { seconds: 9, init: asking('max-stale=5') }],
    [false, control('max-age=60, no-cache'), { init: asking('max-stale') }],
    [false, control('s-maxage=1'), { seconds: 9, init: asking('max-stale') }],
    [false, control('max-age=1, must-revalidate'), { seconds: 9, init: asking('max-stale') }],
    [false, fresh, { init: asking('min-fresh=90') }],
    [false, fresh, { init: asking('max-age=0') }],
    [false, fresh, { init: { headers: { Pragma: 'no-cache' } } }],
    [false, control('max-age=6e1'), {}],
    ...[
      'Tue, 01 Jan 2019 00:00:00 GMT',
      '0',
      '2100',
      '2100-01-01',
      'Fri, 01 Jan 2100 00:00:00 UTC',
      'Tue, 31 Feb 2100 00:00:00 GMT',
    ].map((Expires) => [false, { Expires, 'Last-Modified': 'Mon, 01 Jan 2001 00:00:00 GMT' }, {}]),
  ])('reuse is %p for %j, given %j', async (expected, headers, options) => {
    expect(await reuses(headers, options)).toBe(expected);
  });

  test('Express answers its revalidations with 304', async () => {
    const statuses = [];
    const { url } = await listen(
      express().get('/', (_req, res) => statuses.push(res.send('page').statusCode)),
    );
    const send = cached();
    for (let i = 0; i < 3; i++) expect(await text(send(url))).toBe('page');
    expect(statuses).toEqual([200, 304, 304]);
  });

  test('a 304 that does not repeat the validator is used, and updates the headers', async () => {
    const { url, seen } = await upstream((_req, res, n) =>
      n === 1
        ? res.writeHead(200, { ETag: '"1"', Version: 1, Age: 99 }).end('page')
        : res.writeHead(304, { ...fresh, Version: 2 }).end(),
    );
    const send = cached();
    for (let i = 0; i < 2; i++) await text(send(url));
    const hit = await send(url);
    expect([await hit.text(), hit.headers.get('version'), seen.length]).toEqual(['page', '2', 2]);
  });

  test("a hit keeps its Date, and answers the caller's own conditions", async () => {
    const date = 'Tue, 01 Jan 2019 00:00:00 GMT';
    const [{ url, seen }, send] = [await counting({ ...fresh, Date: date, ETag: '"1"' }), cached()];
    await text(send(url));
    later(9);
    const { headers } = await send(url);
    const statusFor = async (headers) => (await send(url, { headers })).status;
    expect([headers.get('date'), headers.get('age')]).toEqual([date, '9']);
    expect(await statusFor({ 'If-None-Match': '"0", W/"1"' })).toBe(304);
    expect(await statusFor({ 'If-None-Match': '"0"', 'If-Modified-Since': date })).toBe(200);
    expect(await statusFor({ 'If-Modified-Since': date })).toBe(304);
    expect(seen).toHaveLength(1);
  });

  test('a write drops every variant, for every set of credentials, and what its Location names', async () => {
    const { url } = await counting(
      control('public, max-age=60', { Vary: 'Accept-Language', Location: '/other' }),
    );
    const send = cached();
    const asks = [
      ['/', {}],
      ['/', { 'Accept-Language': 'fr' }],
      ['/', { Authorization: 'ann' }],
      ['/other', {}],
    ];
    async function look() {
      const all = [];
      for (const [path, headers] of asks) all.push(await text(send(url + path, { headers })));
      return all.join();
    }
    expect([await look(), await look()]).toEqual(['1,2,3,4', '1,2,3,4']);
    await send(url, { method: 'PUT', headers: { Authorization: 'ann', 'X-CSRF-Token': 'a' } });
    expect([await look(), await look()]).toEqual(['6,7,8,9', '6,7,8,9']);
  });

  test('a GET that was in flight during a PUT is neither stored nor waited for', async () => {
    const { url, seen } = await upstream(
      (_req, res, n) => n > 1 && res.writeHead(200, fresh).end('new'),
    );
    const send = cached();
    const slow = text(send(url));
    await until(() => seen.length === 1);
    await send(url, { method: 'PUT' });
    expect(await text(send(url))).toBe('new');
    seen[0].res.writeHead(200, fresh).end('old');
    expect([await slow, await text(send(url))]).toEqual(['old', 'new']);
  });

  test.each([true, false])(
    'with shared %p, simultaneous misses merge only if the reply may be shared',
    async (shared) => {
      for (const [headers, expected] of [
        [fresh, 1],
        [{ ...fresh, 'Set-Cookie': 'a=1' }, 5],
      ]) {
        const [{ url }, send] = [await counting(headers), cached({ shared })];
        const replies = await Promise.all(Array.from({ length: 5 }, () => text(send(url))));
        expect(new Set(replies).size).toBe(expected);
      }
    },
  );

  test("a leader's abort is not its followers', nor theirs the leader's", async () => {
    const { url, seen } = await upstream((_req, res, n) => n > 1 && res.end('ok'));
    const [send, leader, quitter] = [cached(), new AbortController(), new AbortController()];
    const calls = [leader, quitter, {}].map(({ signal }) =>
      text(send(url, { signal })).catch(({ name }) => name),
    );
    await until(() => seen.length === 1);
    quitter.abort();
    expect(await calls[1]).toBe('AbortError');
    leader.abort();
    expect(await Promise.all(calls)).toEqual(['AbortError', 'AbortError', 'ok']);
  });

  test('stale-while-revalidate serves the old reply, asks once, and then has the new one', async () => {
    const slow = latch();
    const headers = control('max-age=1, stale-while-revalidate=30');
    const { url, seen } = await upstream(
      async (_req, res, n) => (n === 2 && (await slow), res.writeHead(200, headers).end(`${n}`)),
    );
    const send = cached();
    await text(send(url));
    later(9);
    expect([await text(send(url)), await text(send(url))]).toEqual(['1', '1']);
    slow.open();
    await until(async () => (await text(send(url))) === '2');
    expect(seen).toHaveLength(2);
    later(40);
    expect(await text(send(url))).toBe('3');
  });

  test.each([
    ['a 503', (res) => res.writeHead(503).end('down')],
    ['a broken connection', (res) => res.destroy()],
  ])('stale-if-error covers %s, within its window', async (_what, fail) => {
    const { url } = await upstream((_req, res, n) =>
      n > 1 ? fail(res) : res.writeHead(200, control('max-age=1, stale-if-error=30')).end('old'),
    );
    const send = cached();
    await text(send(url));
    later(9);
    expect(await text(send(url))).toBe('old');
    later(40);
    expect(await text(send(url)).catch(() => 'down')).toBe('down');
  });

  test('only-if-cached never asks the server', async () => {
    const [{ url, seen }, send] = [await counting(fresh), cached()];
    const only = { cache: 'only-if-cached', mode: 'same-origin' };
    await expect(send(url, only)).rejects.toThrow('fetch failed');
    expect([(await send(url, asking('only-if-cached'))).status, seen.length]).toEqual([504, 0]);
    await text(send(url));
    later(90);
    expect([await text(send(url, only)), seen.length]).toEqual(['1', 1]);
  });
});

test('a private cache keeps replies to credentials apart, and out of reach of a shared one', async () => {
  const [store, { url }] = [new Map(), await counting(control('private, max-age=60'))];
  const get = (shared, who) =>
    text(client(cache({ store, shared }))(url, { headers: who && { Authorization: who } }));
  const replies = [];
  for (const args of [
    [false, 'ann'],
    [false, 'bob'],
    [false, 'ann'],
    [false],
    [true, 'ann'],
    [true],
  ])
    replies.push(await get(...args));
  expect(replies.join()).toBe('1,2,1,3,4,5');
});

describe.each([1, 2])('the entries of format %i', (version) => {
  const fixtures = [`client-v${version}`, `client-v${version}-varied`];
  const open = () => {
    const entries = fixtures.flatMap((name) =>
      Object.entries(JSON.parse(readFileSync(`${__dirname}/../stored/${name}.json`, 'utf8'))),
    );
    return new ClientChain(cache({ store: new Map(entries) })).then(
      async () => new Response('miss'),
    );
  };
  const french = { headers: { 'Accept-Language': 'fr, EN', Authorization: 'ann' } };

  test('open whole', async () => {
    const plain = await open()('http://shop.test/plain');
    expect([await plain.text(), plain.headers.get('content-type')]).toEqual([
      'é plain',
      'text/plain;charset=UTF-8',
    ]);
    expect(await text(open()('http://shop.test/varied', french))).toBe('é varied');
    expect(
      await text(open()('http://shop.test/varied', { headers: { Authorization: 'ann' } })),
    ).toBe('miss');
  });

  test('are dropped by a write', async () => {
    const send = open();
    await send('http://shop.test/plain', { method: 'DELETE' });
    expect(await text(send('http://shop.test/plain'))).toBe('miss');
  });
});
