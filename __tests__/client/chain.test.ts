import { annotate, Chain } from 'chainware';
import * as all from 'chainware/client';
import { logger as serverLogger } from 'chainware/wrappers';
import createClient from 'openapi-fetch';
import { Agent } from 'undici7';
import { gunzipSync } from 'node:zlib';
import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { afterTest } from '../helpers/cleanup';
import { nextWarning } from '../helpers/process';
import {
  bodies,
  client,
  deadOrigin,
  streamOf,
  text,
  upstream,
  hidesDispatcher,
} from '../helpers/upstream';
import { turn } from '../helpers/wait';

const {
  ClientChain,
  apiKey,
  bearerAuth,
  cache,
  compress,
  intercept,
  logger,
  retry,
  roundRobin,
  setHeaders,
  throttle,
  timeout,
  userAgent,
} = all;
const pass = (next) => next;

/** Every interceptor that touches a request or a response on its way. */
const everything = (origin) =>
  client(
    logger({ log() {} }),
    userAgent('test'),
    timeout(15_000),
    apiKey({ origin, key: 'k' }),
    bearerAuth({ origin, token: () => 't', refresh() {} }),
    cache(),
    retry(),
    throttle({ concurrency: 4 }),
    roundRobin([origin]),
  );

test('interceptors run in order, are built once, and derived chains leave their base alone', async () => {
  const events = [];
  const tag = (name) =>
    jest.fn((next) => async (request) => {
      events.push(name);
      return next(request).finally(() => events.push(name));
    });
  const a = tag('a');
  const base = new ClientChain(annotate(a, { name: 'a' }));
  const send = base.extend(new ClientChain(tag('b'))).then(fetch);
  const { url } = await upstream();
  await send(url);
  await send(new URL(url));
  expect(events.join('')).toBe('abbaabba');
  expect(a).toHaveBeenCalledTimes(1);
  expect([base.append(retry()).names, base.names]).toEqual([['a', 'retry'], ['a']]);
  expect((await (async () => base)()) === base).toBe(true);
});

test('an interceptor can rewrite a request, rewrite a response, or answer with no network', async () => {
  const { url, seen } = await upstream((req, res) => res.end(req.url));
  const send = client(
    intercept(({ request, proceed }) =>
      request.url.endsWith('/ping') ? new Response('pong') : proceed(),
    ),
    intercept(async ({ proceed }) => new Response((await text(proceed())).toUpperCase())),
    intercept(({ request, proceed }) => proceed(new Request(`${request.url}?v=b`, request))),
  );
  expect([await text(send(`${url}/a`)), await text(send(`${url}/ping`)), seen.length]).toEqual([
    '/A?V=B',
    'pong',
    1,
  ]);
});

test("the caller's Request is never changed", async () => {
  const { url, seen } = await upstream();
  const meddle = (next) => (request) => (request.headers.set('a', '2'), next(request));
  const request = new Request(url, { method: 'POST', body: 'book', headers: { a: '1' } });
  await client(meddle, setHeaders({ b: ['1', '2'] }), userAgent('shop/1'))(request);
  expect(seen[0].headers).toMatchObject({
    a: '2',
    b: '1, 2',
    'user-agent': 'shop/1',
    'content-length': '4',
  });
  expect([request.headers.get('a'), request.headers.has('b'), await request.text()]).toEqual([
    '1',
    false,
    'book',
  ]);
});

test('dispatcher survives retries, redirects and rewritten requests, and stays with its call', async () => {
  const { url } = await upstream((_req, res, n) =>
    res.writeHead([503, 302][n - 1] ?? 200, { 'Retry-After': 0, Location: '/' }).end(),
  );
  const dispatcher = new Agent();
  afterTest(() => dispatcher.destroy());
  const dispatch = jest.spyOn(dispatcher, 'dispatch');
  const rewrite = (next) => async (request) => (await turn(), next(new Request(request.url)));
  const send = new ClientChain(rewrite).then(everything(url));
  await send(url, { dispatcher });
  await send(new Request(url, { dispatcher }));
  await send(url);
  expect(dispatch).toHaveBeenCalledTimes(hidesDispatcher ? 3 : 4);
  if (hidesDispatcher) expect((await nextWarning()).code).toBe('CHAINWARE_DISPATCHER_UNREADABLE');
});

describe('as with plain fetch', () => {
  const facts = async (promise) => {
    try {
      const response = await promise;
      const { url, redirected, status, ok, statusText, type } = response.clone();
      return {
        url,
        redirected,
        status,
        ok,
        statusText,
        type,
        location: response.headers.get('location'),
        body: await response.text(),
      };
    } catch (error) {
      return error.name;
    }
  };

  test.each(['follow', 'manual', 'error'])('url, redirected and redirect: %p', async (redirect) => {
    const { url, seen } = await upstream((req, res) => {
      const [, status, ...rest] = req.url.split('/');
      const location =
        { loop: req.url, ftp: 'ftp://127.0.0.1/', none: undefined }[rest[0]] ??
        `/${rest.join('/')}`;
      res
        .writeHead(Number(status), rest[0] === 'none' ? {} : { location })
        .end(`${req.method} ${seen.at(-1).body} ${req.headers['content-type']}`);
    });
    const send = everything(url);
    for (const path of [
      '/200#a',
      '/204',
      '/999',
      '/301/200',
      '/302/307/200',
      '/303/200',
      '/307/308/200',
      '/302/none',
      '/302/loop',
      '/302/ftp',
    ]) {
      for (const init of [{}, { method: 'POST', body: 'b' }, { method: 'PUT', body: 'b' }]) {
        const options = { ...init, redirect };
        expect([path, init, await facts(send(url + path, options))]).toEqual([
          path,
          init,
          await facts(fetch(url + path, options)),
        ]);
      }
    }
  });

  test('a response streams, and an abort ends it, also after a garbage collection', async () => {
    const { url, seen } = await upstream((_req, res) =>
      res.writeHead(200, { 'Cache-Control': 'public, max-age=9' }).write('a'),
    );
    setFlagsFromString('--expose-gc');
    for (const send of [
      everything(url),
      client(userAgent('a'), retry(), apiKey({ origin: url, key: 'k' })),
    ]) {
      const controller = new AbortController();
      const reader = (
        await send(new Request(url, { method: 'PUT', body: 'b', signal: controller.signal }))
      ).body.getReader();
      expect(Buffer.from((await reader.read()).value).toString()).toBe('a');
      seen.at(-1).res.write('b');
      expect(Buffer.from((await reader.read()).value).toString()).toBe('b');
      for (let i = 0; i < 3; i++) await turn(runInNewContext('gc')());
      controller.abort();
      await expect(reader.read()).rejects.toMatchObject({ name: 'AbortError' });
    }
  });

  test('a request streams before its body has ended', async () => {
    const { url, server, seen } = await upstream();
    const { readable, writable } = new TransformStream();
    const writer = writable.getWriter();
    void writer.write(Buffer.from('a'));
    server.once('request', () => void writer.close());
    await everything(url)(url, { method: 'PUT', body: readable, duplex: 'half' });
    expect(`${seen[0].body}`).toBe('a');
  });

  test('bad input and an aborted signal reject', async () => {
    await expect(client()('not a url')).rejects.toThrow('URL');
    const canned = client(intercept(() => new Response()));
    await expect(canned('http://127.0.0.1', { signal: AbortSignal.abort('stop') })).rejects.toBe(
      'stop',
    );
  });
});

test('openapi-fetch runs on it unchanged', async () => {
  const { url, seen } = await upstream((_req, res, n) =>
    n === 1 ? res.writeHead(503, { 'Retry-After': 0 }).end() : res.end('{"id":7}'),
  );
  const sdk = createClient({ baseUrl: url, fetch: everything(url) });
  const { data } = await sdk.PUT('/books/{id}', {
    params: { path: { id: 7 } },
    body: { title: 'Emma' },
  });
  expect(data).toEqual({ id: 7 });
  expect(seen.map((each) => [each.url, each.headers['x-api-key'], `${each.body}`])).toEqual(
    Array(2).fill(['/books/7', 'k', '{"title":"Emma"}']),
  );
});

describe('logger', () => {
  test('outside retry it logs once, and inside it logs each attempt', async () => {
    const [outside, inside] = [[], []];
    const { url } = await upstream((_req, res, n) => res.writeHead(n < 3 ? 503 : 200).end());
    const into = (list) => logger({ log: ({ status }) => list.push(status) });
    await client(into(outside), retry({ baseDelayMs: 0 }), into(inside))(url);
    expect([outside, inside]).toEqual([[200], [503, 503, 200]]);
  });

  test('logs a failure, with no credentials', async () => {
    const log = jest.fn();
    const url = await deadOrigin();
    await expect(
      client(logger({ log }))(`${url}/?api_key=s3`, { headers: { authorization: 's3' } }),
    ).rejects.toThrow();
    expect(log.mock.calls).toEqual([
      [
        {
          method: 'GET',
          url: `${url}/?api_key=REDACTED`,
          durationMs: expect.any(Number),
          error: expect.objectContaining({ cause: expect.stringMatching('ECONNREFUSED') }),
        },
      ],
    ]);
  });
});

describe('compress', () => {
  test.each([...bodies, ['a large stream', () => streamOf('x'.repeat(2e6), 'end'), 'xend']])(
    'gzips %s',
    async (_kind, make, piece) => {
      const { url, seen } = await upstream();
      await client(compress())(url, { method: 'POST', body: make(), duplex: 'half' });
      expect([
        seen[0].headers['content-encoding'],
        gunzipSync(seen[0].body).includes(piece),
      ]).toEqual(['gzip', true]);
    },
  );

  test('keeps the type, corrects the length, and leaves alone what is empty or encoded', async () => {
    const { url, seen } = await upstream();
    const send = client(compress());
    await send(url, { method: 'POST', body: 'book', headers: { 'content-length': '4' } });
    await send(url, { method: 'POST', body: 'book', headers: { 'content-encoding': 'br' } });
    await send(url);
    expect(seen[0].headers).toMatchObject({
      'content-length': `${seen[0].body.length}`,
      'content-type': 'text/plain;charset=UTF-8',
    });
    expect([`${seen[1].body}`, seen[2].headers['content-encoding']]).toEqual(['book', undefined]);
  });
});

test.each([
  [() => new ClientChain(pass, null), /interceptor 2 is null/],
  [() => new ClientChain(retry), /write retry\(\), not retry/],
  [() => new ClientChain(() => pass).then(fetch), /returned another interceptor/],
  [() => new ClientChain(() => {}).then(fetch), /interceptor 1 .* returned undefined/],
  [() => new ClientChain(fetch), /Pass it to then\(\)/],
  [() => new ClientChain(serverLogger()), /come from chainware\/client/],
  [() => new Chain(logger()), /come from chainware\/wrappers/],
  [() => new ClientChain().extend(new Chain()), /takes a ClientChain/],
  [() => new ClientChain().then(), /needs fetch/],
  [() => new ClientChain().then(retry()), /got an interceptor/],
  [() => new ClientChain(...Array(1001).fill(pass)), /1,000/],
  [
    () =>
      new ClientChain(
        annotate(pass, { after: ['auth'] }),
        apiKey({ origin: 'http://a', key: 'k' }),
      ),
    /Move apiKey before/,
  ],
  [() => apiKey({ key: 'k' }), /origin must be an origin/],
  [() => apiKey({ origin: 'http://a/v1', key: 'k' }), /with no path/],
  [() => apiKey({ origin: 'http://a', key: undefined }), /key must be/],
  [() => all.basicAuth({ origin: 'http://a', username: 'a:b', password: '' }), /no colon/],
  [() => retry({ attempts: 0 }), /attempts must be/],
  [() => timeout(), /ms must be/],
  [() => throttle({}), /concurrency, rate or both/],
  [() => roundRobin([]), /one or more/],
  [() => userAgent('a\nb'), /control characters/],
])('%s fails at start-up', (build, message) => {
  expect(build).toThrow(message);
});

test('an interceptor that forgets to return, or to pass the request, gets a clear error', async () => {
  const forgetful = (_next) => async () => {};
  await expect(client(forgetful)('http://127.0.0.1')).rejects.toThrow('forgetful gave undefined');
  await expect(client((next) => () => next())('http://127.0.0.1')).rejects.toThrow(
    'call next(request)',
  );
});
