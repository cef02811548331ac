import serverlessExpress from '@codegenie/serverless-express';
import { annotate, Chain, compose, fromExpress, provide, toExpress, when } from 'chainware';
import { apiKey, cache, classic, concurrencyLimit } from 'chainware/wrappers';
import { holdResponse, logger, resource, timeout } from 'chainware/wrappers';
import express from 'express';
import expressWs from 'express-ws';
import { EventEmitter, once } from 'node:events';
import http from 'node:http';
import serverlessHttp from 'serverless-http';
import { Server as SocketServer } from 'socket.io';
import { io as connectTo } from 'socket.io-client';
import { WebSocket } from 'undici';
import { fresh } from '../helpers/agents';
import { afterTest } from '../helpers/cleanup';
import { dial, frameworks, listen, raw, serve } from '../helpers/hosts';
import { latch, settle, turn, until } from '../helpers/wait';
import { explode, ok, pass, recorder } from '../helpers/wrappers';

/** It remembers the last event emitter that it was given. */
const createMocks = (...args) =>
  fresh(() => jest.requireActual('node-mocks-http')).createMocks(...args);

test.each(frameworks)('on %s, a wrapper mounted without toExpress says so', async (_name, host) => {
  for (const wrapper of [
    fromExpress(ok),
    provide('a', () => 1),
    when(Boolean, pass),
    compose(pass),
    annotate(pass, { name: 'mine' }),
  ]) {
    const site = await serve(host, wrapper, ok);
    await site.get('/').expect(500);
    expect(site.errors()[0].message).toMatch(/is a wrapper.*toExpress\(\)/);
  }
});

test('thenFunc refuses a second handler, but not the index that map passes', () => {
  const chain = new Chain();
  expect(() => chain.thenFunc(ok, ok)).toThrow(/one handler.*append\(fromExpress/);
  expect(() => chain.thenFunc(ok, [ok])).toThrow('one handler');
  expect([ok].map(chain.thenFunc, chain)).toHaveLength(1);
});

test.each([
  ['answers at once', (_req, res) => res.json([]), 200],
  ['answers later', (_req, res) => void setImmediate(() => res.json([])), 200],
  ['throws', explode, 500],
  ['rejects', () => turn().then(explode), 500],
])('on serverless-express, a handler that %s gets one log entry', async (_how, handler, status) => {
  const event = {
    version: '2.0',
    rawPath: '/',
    requestContext: { http: { method: 'GET' } },
    headers: {},
  };
  for (const make of [classic, (options) => new Chain(logger(options))]) {
    const entries = [];
    const app = express().set('env', 'test');
    app.use(make({ log: (entry) => entries.push(entry) }).then(handler));
    const { statusCode, body } = await serverlessExpress({ app })(event, {});
    await turn();
    expect(entries).toMatchObject([{ status, aborted: false, bytes: body.length }]);
    expect([statusCode, entries[0].error?.message]).toEqual([
      status,
      status === 500 ? 'boom' : undefined,
    ]);
  }
});

describe.each([
  ['serverless-http', (app) => serverlessHttp(app)],
  ['serverless-express', (app) => serverlessExpress({ app })],
])('on %s', (_name, adapt) => {
  const event = {
    version: '2.0',
    rawPath: '/',
    requestContext: { http: { method: 'GET' } },
    headers: {},
  };
  const noAuth = classic({ log() {} });

  test.each([
    [201, '{"made":true}', () => {}],
    [500, expect.stringContaining('Internal Server Error'), explode],
  ])('a held reply comes whole after the commit, as %d', async (statusCode, body, result) => {
    let committed = false;
    const release = () =>
      settle()
        .then(() => (committed = true))
        .then(result);
    const app = express();
    noAuth
      .append(resource('tx', { acquire() {}, release, holdResponse: true }))
      .on(app)
      .get('/', (_req, res) => res.status(201).json({ made: true }));
    expect({ ...(await adapt(app)(event, {})), committed }).toMatchObject({
      statusCode,
      body,
      committed: true,
    });
  });

  test('a timeout is answered, and the code below hears of it', async () => {
    const closed = latch();
    const app = express().use(
      noAuth.append(timeout(5)).then((_req, res) => void res.on('close', closed.open)),
    );
    const { statusCode, body } = await adapt(app)(event, {});
    expect([statusCode, JSON.parse(body).status]).toEqual([503, 503]);
    await closed;
  });
});

test('a healthy WebSocket of socket.io is logged as 101, and outlasts a timeout', async () => {
  const [entry, server] = [latch(), http.createServer()];
  const io = new SocketServer(server);
  io.on('connection', (socket) => socket.on('ping', (reply) => reply('pong')));
  io.engine.use(toExpress(new Chain(logger({ log: entry.open }), timeout(1))));
  const client = connectTo((await listen(server)).url, { transports: ['websocket'] });
  afterTest(() => io.close());
  expect(await client.emitWithAck('ping')).toBe('pong');
  client.close();
  expect(await entry).toMatchObject({ status: 101, aborted: false });
});

describe.each([
  ['with', { eventEmitter: EventEmitter }],
  ['without', {}],
])('on node-mocks-http %s its event emitter', (_how, options) => {
  const shout = (next) => (req, res) =>
    holdResponse(res, async (held) => {
      await next(req, res);
      held.body = held.body.toString().toUpperCase();
    });

  test.each([
    ['json', (_req, res) => res.status(201).json('ok')],
    ['end', async (_req, res) => res.status(201).end('"ok"')],
    ['a callback', (_req, res) => void setImmediate(() => res.status(201).json('ok'))],
  ])('holdResponse gives the reply that comes by %s', async (_how, handler) => {
    const { req, res } = createMocks({}, options);
    const entries = [];
    await classic({ log: (entry) => entries.push(entry) })
      .append(shout)
      .then(handler)(req, res);
    expect([res.statusCode, res._getJSONData(), res.writableEnded]).toEqual([201, 'OK', true]);
    expect(entries).toMatchObject([{ status: 201 }]);
  });

  test('resource holds what send gives, and releases', async () => {
    const { req, res } = createMocks({}, options);
    const release = jest.fn();
    const tx = resource('tx', { acquire() {}, release, holdResponse: true });
    await new Chain(tx).then((_req, res) => res.send('ok'))(req, res);
    expect([res._getData(), res._isEndCalled()]).toEqual(['ok', true]);
    expect(release.mock.calls).toMatchObject([[undefined, { ok: true }]]);
  });
});

test('a wrapper resumes on a mock whose events do nothing', async () => {
  const { tag, events } = recorder();
  const { req, res } = createMocks();
  await new Chain(tag('a')).then(() => {})(req, res);
  expect(events).toEqual(['a in', 'a out 200']);
});

describe('with express-ws', () => {
  async function sockets(chain) {
    const app = express();
    const server = http.createServer(app);
    expressWs(app, server);
    app.use(toExpress(chain));
    app.ws('/echo', (socket) => socket.on('message', (text) => socket.send(text)));
    const site = await listen(server);
    const open = async () => {
      const socket = new WebSocket(`ws://127.0.0.1:${site.port}/echo`);
      afterTest(() => socket.close());
      await once(socket, 'open');
      return socket;
    };
    return { app, site, open };
  }

  test('timeout, cache and logger leave a socket alone', async () => {
    const entries = [];
    const { app, site, open } = await sockets(
      new Chain(
        logger({ log: (entry) => entries.push(entry) }),
        timeout(5),
        cache({ ttlMs: 60_000 }),
      ),
    );
    const clients = [await open(), await open()];
    // Once this later request has timed out, so would the sockets have.
    app.get('/slow', () => {});
    await site.get('/slow').expect(503);
    for (const client of clients) {
      client.send('hello');
      expect((await once(client, 'message'))[0].data).toBe('hello');
      client.close();
    }
    await until(() => entries.length === 3);
    expect(entries.slice(1)).toMatchObject(Array(2).fill({ status: 101, aborted: false }));
  });

  test('a guard still closes a socket', async () => {
    const entry = latch();
    const { site } = await sockets(new Chain(logger({ log: entry.open }), apiKey({ verify: ok })));
    await once(new WebSocket(`ws://127.0.0.1:${site.port}/echo`), 'close');
    expect(await entry).toMatchObject({ status: 401 });
  });
});

test('a mere Upgrade header escapes no guard, timeout or limit', async () => {
  const ask = (site) =>
    raw(site, ['GET / HTTP/1.1', 'Host: x', 'Upgrade: websocket', 'Connection: Upgrade']);
  const guarded = await serve(express, toExpress(apiKey({ verify: ok })), ok);
  const timed = await serve(express, toExpress(timeout(5)), () => {});
  const entered = latch();
  const limited = await serve(express, toExpress(concurrencyLimit({ max: 1 })), (_q, s) =>
    entered.open(s),
  );
  dial(limited, '/', { headers: { Upgrade: 'websocket', Connection: 'Upgrade' } });
  const parked = await entered;
  const replies = [await ask(guarded), await ask(timed), await ask(limited)];
  parked.end();
  expect(replies.map(({ status }) => status)).toEqual([401, 503, 429]);
});
