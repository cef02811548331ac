import { Chain, fromExpressError, toExpress } from 'chainware';
import { classic, concurrencyLimit, resource, timeout } from 'chainware/wrappers';
import connectTimeout from 'connect-timeout';
import express5 from 'express';
import { createProxyMiddleware } from 'http-proxy-middleware';
import morgan from 'morgan';
import multer from 'multer';
import { once } from 'node:events';
import fs from 'node:fs';
import { PassThrough, Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { afterTest } from '../helpers/cleanup';
import {
  begin,
  DEADLINE,
  GRACE,
  layouts,
  manualTimers,
  plainLayouts,
  timingOut,
} from '../helpers/cuts';
import { expresses, listen } from '../helpers/hosts';
import { nextWarning } from '../helpers/process';
import { latch, settle, turn, until } from '../helpers/wait';
import { boom, explode, ok } from '../helpers/wrappers';

/** Express 4 does not look at a plain route's promise. */
const caught = (handler) => (req, res, next) => handler(req, res).catch(next);
const toErrorPage = (_error, _req, res, _next) => res.redirect('/sorry');
const never = () => latch();

/** A logged chain that ends in a transaction, or in `holder`. */
function stack({ holder, release, ...options } = {}) {
  const [released, logged, fire] = [latch(), latch(), manualTimers()];
  const onRelease = jest.fn((_tx, outcome) => (released.open(outcome), release?.()));
  const tx = resource('tx', { acquire() {}, release: onRelease, graceMs: GRACE, ...options });
  const chain = classic({ log: logged.open }).append(timeout(DEADLINE), holder ?? tx);
  const cut = (cause, client) => (cause === 'a timeout' ? fire(DEADLINE) : client.destroy());
  return { chain, released, onRelease, logged, fire, cut };
}

/** Middleware that tells the test when a request has passed it. */
function marker() {
  const passed = latch();
  return Object.assign((req, res, next) => (passed.open({ req, res }), next()), { passed });
}

async function expectWhole503(client) {
  const [head, body] = (await client.reply).split('\r\n\r\n');
  expect([head.split(' ')[1], JSON.parse(body).status]).toEqual(['503', 503]);
}

describe.each(expresses)('on %s', (_name, express) => {
  describe.each(Object.entries(layouts))('%s', (_where, layout) => {
    async function start(chain, route, options) {
      const mark = marker();
      const site = await listen(layout(express, chain, (...args) => mark(...args), ...route));
      const client = begin(site, options);
      return { site, client, ...(await mark.passed.then(async (seen) => (await settle(), seen))) };
    }

    describe.each(['a timeout', 'a hang-up'])('after %s', (cause) => {
      test.each([
        ['for await', () => [caught((req) => req.toArray())]],
        ['pipeline', () => [caught((req) => pipeline(req, new PassThrough().resume()))]],
        ['express.json', () => [express.json(), ok]],
        ['multer', () => [multer().any(), ok], 'multipart/form-data; boundary=x'],
      ])(
        'an upload under %s fails, is released, and is no error of ours',
        async (_how, route, type = 'application/json') => {
          const { chain, released, logged, cut } = stack();
          const { client } = await start(chain, route(), { body: '--x', type });
          cut(cause, client);
          expect(await released).toMatchObject({ ok: false });
          const { status, aborted, error } = await logged;
          if (cause === 'a timeout') await expectWhole503(client);
          expect([status, aborted, error?.name]).toEqual(
            cause === 'a timeout' ? [503, false, 'TimeoutError'] : [499, true, undefined],
          );
        },
      );

      test.each([
        ['at once', (req) => once(req.abortSignal, 'abort')],
        ['later', (req) => once(req.abortSignal, 'abort').then(settle)],
      ])('a pipeline that begins %s rejects, and closes its file', async (_when, query) => {
        const { chain, released, cut } = stack();
        const [file, failed] = [fs.createReadStream(__filename), latch()];
        const download = (req, res) =>
          query(req)
            .then(() => pipeline(file, res))
            .catch((error) => {
              failed.open(error);
              // Node 24 refuses a closed response before it touches either stream, so both are the caller's.
              if (error.code !== 'ERR_STREAM_UNABLE_TO_PIPE') return;
              file.destroy();
              res.destroy();
            });
        cut(cause, (await start(chain, [download])).client);
        expect((await failed).code).toMatch(/^ERR_STREAM_(PREMATURE_CLOSE|UNABLE_TO_PIPE)$/);
        await released;
        await until(() => file.closed);
      });

      test('a handler that checks its signal first opens no file', async () => {
        const { chain, released, logged, cut } = stack();
        const open = jest.fn();
        const download = async (req, res) => {
          await once(res, 'close');
          req.abortSignal.throwIfAborted();
          await pipeline(open(), res);
        };
        cut(cause, (await start(chain, [caught(download)])).client);
        expect(await released).toMatchObject({ ok: false });
        expect((await logged).status).toBe(cause === 'a timeout' ? 503 : 499);
        expect(open).not.toHaveBeenCalled();
      });

      test('a body that had arrived is not read as an empty one', async () => {
        const { chain, cut } = stack();
        const { client, req, res } = await start(chain, [() => {}], { body: '{}', length: 2 });
        cut(cause, client);
        await once(res, 'close');
        await expect(req.toArray()).rejects.toThrow('aborted');
      });

      test('a pipeline that waits for its generator rejects', async () => {
        const { chain, cut } = stack();
        const [row, failed] = [latch(), latch()];
        const rows = async function* () {
          for (let i = 0; i < 100; i++) yield await row;
        };
        const { client, res } = await start(chain, [
          (_q, res) => pipeline(rows(), res).catch(failed.open),
        ]);
        cut(cause, client);
        await once(res, 'close');
        row.open('a');
        expect(await failed).toMatchObject({ code: 'ERR_STREAM_PREMATURE_CLOSE' });
      });

      test.each([
        ['a bare pipe', (res) => Readable.from(['a']).pipe(res)],
        ['sendFile', (res) => res.sendFile(__filename, { dotfiles: 'allow' })],
        ['an answer', (res) => res.json({})],
      ])('%s is harmless, and ends the work', async (_what, finish) => {
        const { chain, released, cut } = stack();
        const { client, res } = await start(chain, [() => {}]);
        cut(cause, client);
        await once(res, 'close');
        expect(res.writableEnded).toBe(cause === 'a timeout');
        finish(res);
        expect(await released).toMatchObject({ ok: false });
      });

      test('sendFile that is waiting for its stat is released, and closes its file', async () => {
        const { chain, released, cut } = stack();
        const { client, res } = await start(chain, [() => {}]);
        const opened = jest.spyOn(fs, 'createReadStream');
        afterTest(() => opened.mockRestore());
        res.sendFile(__filename, { dotfiles: 'allow' });
        cut(cause, client);
        expect(await released).toMatchObject({ ok: false });
        await until(() => opened.mock.results.every(({ value }) => value.closed));
      });

      test('a proxy is released when its upstream has answered, or else after graceMs', async () => {
        const { chain, released, onRelease, cut, fire } = stack();
        const asked = latch();
        const { url: target } = await listen((_req, res) => asked.open(res));
        const { client, res } = await start(chain, [createProxyMiddleware({ target })]);
        const upstream = await asked;
        cut(cause, client);
        await once(res, 'close').then(settle);
        expect(onRelease).not.toHaveBeenCalled();
        upstream.end('late');
        // It sees that the response has been sent, and drops the upstream's without a sign.
        if (cause === 'a timeout') await (fire(GRACE), nextWarning());
        expect(await released).toMatchObject({ ok: false });
      });

      test.each([
        ['a long poll', (_req, res) => void res.on('close', () => {})],
        ['a long poll that listens on req', (req) => void req.on('close', () => {})],
        ['a stream of JSON lines', (_req, res) => void res.on('close', () => {}).write('{}\n')],
      ])('%s frees its slot and is logged at once', async (_what, poll) => {
        const { chain, logged, cut } = stack({ holder: concurrencyLimit({ max: 1 }) });
        const handler = (req, res) => (req.query.quick ? res.end() : poll(req, res));
        const { client, site } = await start(chain, [handler]);
        cut(cause, client);
        await logged;
        await site.get('/?quick=1').expect(200);
      });
    });

    test("a timeout's answer reaches a client whose large upload nobody reads", async () => {
      const { chain, fire } = stack();
      const { client } = await start(chain, [never], { body: 'x'.repeat(8e6), length: 9e6 });
      fire(DEADLINE);
      await expectWhole503(client);
    });

    test('a download that the client cancels is logged with the status that was sent', async () => {
      const { chain, logged } = stack();
      const source = new PassThrough();
      const { client } = await start(chain, [
        caught((_q, res) => pipeline(source, res.status(206))),
      ]);
      source.write('part');
      await once(client, 'data');
      client.destroy();
      expect(await logged).toMatchObject({ status: 206, aborted: true });
      expect(await logged).not.toHaveProperty('error');
    });

    test.each([
      ['a callback', (_req, res) => void setImmediate(() => res.end(Buffer.alloc(16e6)))],
      ['an async route', async (_req, res) => res.end(await Buffer.alloc(16e6))],
    ])(
      '%s that has ended a large reply is released, though nobody reads it',
      async (_kind, handler) => {
        const { chain, released } = stack();
        const site = await listen(layout(express, chain, handler));
        begin(site).pause();
        expect(await released).toMatchObject({ ok: true });
      },
    );

    test.each([
      [201, () => {}],
      [500, explode],
    ])(
      "a deadline that falls during the commit gives the commit's own %d",
      async (status, result) => {
        const commit = latch();
        const { chain, released, fire } = stack({
          holdResponse: true,
          release: () => commit.then(result),
        });
        const site = await listen(layout(express, chain, (_req, res) => res.sendStatus(201)));
        const replied = site.get('/').then((response) => response.status);
        await released;
        expect(fire(DEADLINE)).toBe(1);
        commit.open();
        expect(await replied).toBe(status);
      },
    );

    test('a commit that never ends has graceMs more', async () => {
      const { chain, released, fire } = stack({ holdResponse: true, release: never });
      const client = begin(await listen(layout(express, chain, ok)));
      await released;
      expect([fire(DEADLINE), fire(GRACE)]).toEqual([1, 1]);
      await expectWhole503(client);
    });
  });

  test('a download whose source breaks is still an error', async () => {
    const { chain, logged } = stack();
    const source = new PassThrough();
    const client = begin(
      await listen(express().use(chain.then((_q, res) => pipeline(source, res)))),
    );
    source.write('part');
    await once(client, 'data');
    source.destroy();
    expect((await logged).error).toMatchObject({ code: 'ERR_STREAM_PREMATURE_CLOSE' });
  });

  test('the wrappers above a timeout, and morgan below it, see its answer', async () => {
    const [seen, line] = [latch(), latch()];
    const above = (next) => async (req, res) => {
      await next(req, res);
      seen.open([res.statusCode, res.headersSent, res.writableEnded, req.abortSignal.aborted]);
    };
    const log = morgan(':status', { stream: { write: line.open } });
    const site = await listen(express().use(toExpress(new Chain(above, timeout(5))), log, never));
    await site.get('/').expect(503);
    expect([await seen, await line]).toEqual([[503, true, true, true], '503\n']);
  });

  test("connect-timeout's answer ends an upload too", async () => {
    const released = latch();
    const tx = resource('tx', { acquire() {}, release: released.open });
    const app = express()
      .set('env', 'test')
      .use(connectTimeout(DEADLINE), toExpress(tx), timingOut(express.json()), ok, toErrorPage);
    expect(await begin(await listen(app), { body: '{' }).reply).toMatch(/^HTTP.1.1 302/);
    await released;
  });

  test("middleware's own close listener does not free the slot of a route at work", async () => {
    const { chain } = stack({ holder: concurrencyLimit({ max: 1 }) });
    const entered = latch();
    const listens = (_req, res, next) => (res.on('close', () => {}), next());
    const app = express()
      .use(toExpress(chain), listens)
      .get('/', (_req, res) => void entered.open(res));
    const site = await listen(app);
    const client = begin(site);
    const res = await entered;
    client.destroy();
    await until(() => res.destroyed).then(settle);
    await site.get('/').expect(429);
    res.end();
  });

  test.each([
    [
      'fromExpressError',
      (chain) => express().use(chain.append(fromExpressError(toErrorPage)).then(explode)),
    ],
    [
      'the app, for a chain further in',
      (chain) => express().use(toExpress(chain), new Chain().then(explode), toErrorPage),
    ],
  ])('a failure that is redirected by %s is rolled back', async (_who, build) => {
    const { chain, released } = stack();
    await (await listen(build(chain))).get('/').expect(302);
    expect(await released).toMatchObject({ ok: false, error: boom });
  });

  test('a Router that succeeds when a wrapper retries it is committed', async () => {
    const { chain, released } = stack();
    const twice = (next) => (req, res) =>
      (async () => next(req, res))().catch(() => next(req, res));
    const route = jest.fn(ok).mockImplementationOnce(explode);
    await (
      await listen(express().use(chain.append(twice).then(express.Router().get('/', route))))
    )
      .get('/')
      .expect(200);
    expect(await released).toMatchObject({ ok: true });
  });

  test('a handler that has called next(error) keeps its transaction until it returns', async () => {
    const { chain, released, onRelease } = stack();
    const cleanUp = latch();
    const site = await listen(
      express().use(chain.then(async (_q, _s, next) => (next(boom), cleanUp))),
    );
    await site.get('/').expect(500);
    expect(onRelease).not.toHaveBeenCalled();
    cleanUp.open();
    expect(await released).toMatchObject({ ok: false });
  });
});

describe.each(plainLayouts)('on Express 5, a plain route %s', (_where, layout) => {
  describe.each(['a timeout', 'a hang-up'])('after %s', (cause) => {
    test.each([
      ['two', (work) => (req, _res) => work(req)],
      ['three', (work) => (req, _res, _next) => work(req)],
    ])('with %s parameters is released as it returns', async (_count, shape) => {
      const { chain, released, cut } = stack();
      const entered = latch();
      const route = shape((req) => (entered.open(), once(req.abortSignal, 'abort')));
      const client = begin(await listen(layout(express5, chain, route)));
      await entered;
      cut(cause, client);
      expect(await released).toMatchObject({ ok: false });
    });

    test('that answers and works on is released when it settles', async () => {
      const { chain, released, onRelease, cut } = stack();
      const [entered, answered, rest] = [latch(), latch(), latch()];
      const route = async (_req, res) => {
        entered.open();
        await once(res, 'close');
        answered.open(void res.json({}));
        await rest;
      };
      const client = begin(await listen(layout(express5, chain, route)));
      await entered;
      cut(cause, client);
      await answered.then(settle);
      expect(onRelease).not.toHaveBeenCalled();
      rest.open();
      await released;
    });
  });

  test('is waited for behind async middleware at the end of nested Routers', async () => {
    const { chain, released, onRelease } = stack();
    const [entered, reached] = [latch(), latch()];
    const login = async (_req, res, next) => {
      entered.open();
      await once(res, 'close');
      next();
    };
    const nested = express5.Router().use(express5.Router().use(login));
    const client = begin(
      await listen(layout(express5, chain, nested, (_q, res) => void reached.open(res))),
    );
    await entered;
    client.destroy();
    const res = await reached;
    await settle().then(settle);
    expect(onRelease).not.toHaveBeenCalled();
    res.end();
    await released;
  });

  test.each([
    ['throws', explode],
    ['rejects', () => turn().then(explode)],
    ['sends a missing file', (_req, res) => res.sendFile('/no/such/file')],
  ])('that %s is rolled back, though an error handler redirects', async (_how, route) => {
    const { chain, released } = stack();
    const router = express5.Router().get('/', route).use(toErrorPage);
    await (await listen(layout(express5, chain, router))).get('/').expect(302);
    expect(await released).toMatchObject({ ok: false, error: expect.anything() });
  });

  test.each([
    ['middleware is committed', true, (router) => router.use(explode)],
    ['a route is rolled back', false, (router) => router.get('/', explode)],
  ])('behind an error handler that forgives %s', async (_what, isOk, fail) => {
    const { chain, released } = stack();
    const router = fail(express5.Router())
      .use((_error, _req, _res, next) => next())
      .get('/', ok);
    await (await listen(layout(express5, chain, router))).get('/').expect(200);
    expect(await released).toMatchObject({ ok: isOk });
  });
});
