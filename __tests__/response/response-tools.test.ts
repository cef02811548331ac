import { Chain, fromExpress, toExpress } from 'chainware';
import { beforeHeaders, holdResponse, observeResponse, recover } from 'chainware/wrappers';
import compression from 'compression';
import express from 'express';
import session from 'express-session';
import { once } from 'node:events';
import http from 'node:http';
import { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { hosts, listen, serve } from '../helpers/hosts';
import { nextWarning } from '../helpers/process';
import { latch, turn, until } from '../helpers/wait';
import { boom, explode, ok, recorder, reply } from '../helpers/wrappers';

const holding = (change, options) => (next) => (req, res) =>
  holdResponse(
    res,
    async (held) => {
      await next(req, res);
      await change(held, res);
    },
    options,
  );

const orders = (items) =>
  items.length === 0
    ? [[]]
    : items.flatMap((item) =>
        orders(items.filter((other) => other !== item)).map((rest) => [item, ...rest]),
      );

describe.each(hosts)('on %s', (_name, host) => {
  test('a cookie, a status and a body set after next reach the client', async () => {
    const change = (held, res) => {
      res.statusCode = 202;
      res.setHeader('Set-Cookie', 'late=1');
      held.body = `${held.body}, é`;
    };
    const handler = (_req, res) =>
      void setImmediate(() => res.writeHead(200, { 'Content-Length': 2, ETag: '"1"' }).end('ok'));
    const site = await serve(host, new Chain(holding(change)).then(handler));
    const { headers } = await site.get('/').expect(202, 'ok, é').expect('Set-Cookie', 'late=1');
    expect([headers['content-length'], headers.etag]).toEqual(['6', undefined]);
  });

  test('holds nest, and the wrappers above wait for the real end', async () => {
    const { tag, expectEvents } = recorder();
    const add = (text, status) =>
      holding(async (held, res) => {
        await turn();
        held.body = held.body + text;
        res.statusCode = status;
      });
    const chain = new Chain(tag('top'), add('!', 202), tag('mid'), add('?', 201), tag('low'));
    await (
      await serve(
        host,
        chain.then((_req, res) => void setImmediate(reply, res, 200, 'ok')),
      )
    )
      .get('/')
      .expect(202, 'ok?!');
    await expectEvents('top in', 'mid in', 'low in', 'low out 200', 'mid out 201', 'top out 202');
  });

  test('a wrapper above a hold waits for its release, though all below it is synchronous', async () => {
    const { tag, expectEvents } = recorder();
    const dropped = (next) => (req, res) =>
      void holdResponse(res, async () => {
        next(req, res);
        await turn();
        res.statusCode = 202;
      });
    await (await serve(host, new Chain(tag('a'), dropped).then(ok))).get('/').expect(202, 'ok');
    await expectEvents('a in', 'a out 202');
  });

  test('a failure discards the held part, so the error reply is whole', async () => {
    const chain = new Chain(
      recover({ onError() {} }),
      holding(() => {}),
      fromExpress(compression({ threshold: 0 })),
    );
    const site = await serve(
      host,
      chain.then((_req, res) => explode(res.setHeader('Content-Type', 'text/plain').end('part'))),
    );
    expect((await site.get('/').expect(500)).body.status).toBe(500);
  });

  test('discard makes room for another reply', async () => {
    const other = holding((held, res) => (held.discard(), setImmediate(reply, res, 404, 'other')));
    await (await serve(host, new Chain(other).then(ok))).get('/').expect(404, 'other');
  });

  test('HEAD keeps its length, and a second reply changes nothing that is held', async () => {
    const handler = (req, res) => {
      res.setHeader('Content-Length', 2).end(req.method === 'GET' ? 'ok' : undefined);
      res.setHeader('Content-Length', 5).end('again');
    };
    const site = await serve(host, new Chain(holding(() => {})).then(handler));
    await site.get('/').expect('ok');
    await site.head('/').expect('Content-Length', '2');
  });

  test.each([
    ['one chunk', (_req, res) => res.end('abcdef')],
    ['several', (_req, res) => pipeline(Readable.from(['ab', 'cd', 'ef']), res)],
  ])('a body past maxBytes goes to the client whole: %s', async (_how, handler) => {
    const sent = latch();
    await (
      await serve(
        host,
        new Chain(holding((held) => sent.open(held.sent), { maxBytes: 3 })).then(handler),
      )
    )
      .get('/')
      .expect('abcdef');
    expect(await sent).toBe(true);
  });

  test('beforeHeaders can change the status and the headers, and a hook that throws kills nothing', async () => {
    const hooked = (hook) =>
      new Chain((next) => (req, res) => (beforeHeaders(res, () => hook(res)), next(req, res)));
    const later = (_req, res) => void setImmediate(() => res.writeHead(200, { a: '1' }).end());
    const change = (res) => (res.setHeader('b', res.getHeader('a')).statusCode = 202);
    await (await serve(host, hooked(change).then(later))).get('/').expect(202).expect('b', '1');
    await expect((await serve(host, hooked(explode).then(later))).get('/')).rejects.toThrow();
    expect((await nextWarning()).cause).toBe(boom);
  });
});

test('a wrapper mounted earlier sees what a hold in a later route finally sent', async () => {
  const { tag, expectEvents } = recorder();
  const route = new Chain(holding((_held, res) => turn().then(() => (res.statusCode = 202)))).then(
    ok,
  );
  await (await serve(express, toExpress(tag('a')), route)).get('/').expect(202);
  await expectEvents('a in', 'a out 202');
});

test('a hold under toExpress holds res.sendFile from a later route', async () => {
  const site = await serve(
    express,
    toExpress(holding((held) => (held.body = 'swapped'))),
    (_req, res) => res.type('text').sendFile(__filename),
  );
  await site.get('/').expect('swapped');
});

test('the tools stack with each other, compression and express-session, in all 120 orders', async () => {
  const text = 'book '.repeat(1000);
  let seen;
  const layers = {
    observe: (next) => (req, res) => ((seen = observeResponse(res)), next(req, res)),
    before: (next) => (req, res) => (
      beforeHeaders(res, () => res.setHeader('X-Before', '1')),
      next(req, res)
    ),
    hold: holding((_held, res) => res.appendHeader('Set-Cookie', 'late=1')),
    gzip: fromExpress(compression()),
    session: fromExpress(session({ secret: 's', resave: false, saveUninitialized: true })),
  };
  const app = express();
  const all = orders(Object.keys(layers));
  for (const order of all) {
    const chain = new Chain(...order.map((name) => layers[name]));
    app.get(
      `/${order}/send`,
      chain.then((_req, res) => res.status(201).send(text)),
    );
    app.get(
      `/${order}/pipe`,
      chain.then((_req, res) => pipeline(Readable.from([text]), res.status(201).type('text'))),
    );
  }
  const site = await listen(app);
  for (const path of all.flatMap((order) => [`/${order}/send`, `/${order}/pipe`])) {
    const { headers } = await site
      .get(path)
      .expect(201, text)
      .expect('X-Before', '1')
      .expect('Content-Encoding', 'gzip');
    expect([path, headers['set-cookie'].map((cookie) => cookie.split('=')[0]).sort()]).toEqual([
      path,
      ['connect.sid', 'late'],
    ]);
    expect([path, seen.status, seen.aborted, seen.bytes === text.length]).toEqual([
      path,
      201,
      false,
      path.indexOf('gzip') < path.indexOf('observe'),
    ]);
  }
});

test('the tools keep back-pressure', async () => {
  const chunk = Buffer.alloc(64 * 1024);
  let produced = 0;
  let response;
  function* source() {
    while (produced < 2000) yield (produced++, chunk);
  }
  const observe = (next) => (req, res) => (observeResponse((response = res)), next(req, res));
  const site = await listen(
    new Chain(
      observe,
      holding(() => {}),
    ).then((_req, res) => pipeline(source(), res)),
  );
  const [res] = await once(http.get(site.url), 'response');
  await until(() => response.writableNeedDrain);
  for (let i = 0; i < 500; i++) await turn();
  expect(produced).toBeLessThan(1000);
  expect(await res.reduce((size, data) => size + data.length, 0)).toBe(2000 * chunk.length);
});
