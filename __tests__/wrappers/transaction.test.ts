import { Chain, toExpress } from 'chainware';
import { explain, recover, resource, timeout, transaction } from 'chainware/wrappers';
import express5 from 'express';
import morgan from 'morgan';
import { AsyncLocalStorage } from 'node:async_hooks';
import { once } from 'node:events';
import onFinished from 'on-finished';
import { subscribe } from '../helpers/agents';
import { begin, DEADLINE, GRACE, layouts, manualTimers, plainLayouts } from '../helpers/cuts';
import { expresses, hosts, listen, serve } from '../helpers/hosts';
import { latch, settle, turn, until } from '../helpers/wait';
import { boom, explode, ok, reply } from '../helpers/wrappers';

const quiet = recover({ onError() {} });

/** An ORM's callback form. `said` has how each transaction ended. */
function database(commit = turn) {
  const [said, storage] = [[], new AsyncLocalStorage()];
  const run = (use) =>
    storage.run('in the callback', async () => {
      try {
        await use('tx');
      } catch (cause) {
        said.push('rollback');
        throw new Error('rolled back', { cause });
      }
      await commit();
      said.push('commit');
    });
  return { said, storage, inTransaction: transaction(run, { graceMs: GRACE }) };
}

describe.each(hosts)('transaction on %s', (_name, host) => {
  const using = async (wrappers, handler = ok) => {
    const errors = [];
    const chain = new Chain(recover({ onError: (error) => errors.push(error) }), ...wrappers);
    return Object.assign(await serve(host, chain.then(handler)), { failures: errors });
  };

  test.each([
    [201, 'commit', (_req, res) => reply(res, 201)],
    [409, 'rollback', (_req, res) => reply(res, 409)],
    [500, 'rollback', explode],
  ])('a %d comes after the %s', async (status, end, handler) => {
    const { said, inTransaction } = database();
    await (await using([inTransaction], handler)).get('/').expect(status);
    expect(said).toEqual([end]);
  });

  test("the chain has req.tx and the callback's async context, and run has the request", async () => {
    const { storage, inTransaction } = database();
    await (
      await using([inTransaction], (req, res) => res.end(`${req.tx} ${storage.getStore()}`))
    )
      .get('/')
      .expect('tx in the callback');
    const byPath = transaction(async (use, req) => await use(req.url));
    await (await using([byPath], (req, res) => res.end(req.tx))).get('/a').expect('/a');
  });

  test.each([
    ['the commit fails', (use) => use().then(explode), 'boom'],
    ['it cannot begin', explode, 'boom'],
    ['use is not awaited', (use) => void use(), 'run finished before use did'],
    ['use is never called', () => {}, 'run finished before use did'],
    ['the connection is lost meanwhile', (use) => (use(), explode()), 'boom'],
    ['use is called again', (use) => use().then(() => use().catch(() => {})), 'a second time'],
  ])('the request fails if %s', async (_what, run, message) => {
    const handler = jest.fn((req, res) => turn().then(() => ok(req, res)));
    const site = await using([transaction(run)], handler);
    await site.get('/').expect(500);
    expect(site.failures).toMatchObject([{ message: expect.stringContaining(message) }]);
    expect(handler.mock.calls.length).toBeLessThan(2);
  });

  test('a use that comes after run has finished starts nothing', async () => {
    const [late, handler] = [latch(), jest.fn()];
    await (await using([transaction((use) => late.open(use))], handler)).get('/').expect(500);
    await expect((await late)()).rejects.toThrow('transaction()');
    expect(handler).not.toHaveBeenCalled();
  });

  test('the same instance joins, and another is an error', async () => {
    const { said, inTransaction } = database();
    await (await using([inTransaction, inTransaction])).get('/').expect('ok');
    const site = await using([inTransaction, database().inTransaction]);
    await site.get('/').expect(500);
    expect([said, site.failures[0].message]).toEqual([
      ['commit', 'rollback'],
      expect.stringContaining('already in another'),
    ]);
  });

  test('a wrapper above may try again after a failed commit', async () => {
    const { said, inTransaction } = database(jest.fn().mockImplementationOnce(explode));
    const twice = (next) => (req, res) => next(req, res).catch(() => next(req, res));
    await (await using([twice, inTransaction])).get('/').expect('ok');
    expect(said).toEqual(['commit']);
  });

  test('explain and spans know it by name', async () => {
    const [drawn, names] = [latch(), []];
    subscribe('chainware.layer', { start: ({ name }) => names.push(name) });
    await (await using([explain({ log: drawn.open }), database().inTransaction])).get('/');
    expect([await drawn, names]).toEqual([
      expect.stringMatching(/^ +transaction /m),
      expect.arrayContaining(['transaction']),
    ]);
  });
});

describe.each(expresses)('one verdict on %s', (_name, express) => {
  describe.each(Object.entries(layouts))('%s', (_where, layout) => {
    test.each([
      ['at once', (res) => res.status(201).set('B', '2').json({ second: true })],
      ['by writeHead', (res) => res.writeHead(201, { B: '2' }).end('second')],
    ])('a second reply that comes %s is ignored', async (_how, again) => {
      const { said, inTransaction } = database();
      const route = (_req, res) => (res.status(400).set('A', '1').json({}), again(res));
      const { headers } = await (
        await listen(layout(express, new Chain(inTransaction), route))
      )
        .get('/')
        .expect(400, {});
      expect([headers.a, headers.b, said]).toEqual(['1', undefined, ['rollback']]);
    });

    test("next() after a reply does not bring the catch-all's 404, and edits still count", async () => {
      const edit = (next) => async (req, res) => (await next(req, res), res.set('Wrapper', '1'));
      const tx = resource('tx', {
        acquire: (_req, res) => res,
        release: (res, { ok }) => (res.set('Committed', ok), settle()),
        holdResponse: true,
      });
      const app = layout(
        express,
        new Chain(tx, edit),
        (_req, res, next) => (res.status(201).json({}), next()),
      );
      app.use((_req, res) => res.status(404).send('Not here'));
      await (
        await listen(app)
      )
        .get('/')
        .expect(201, {})
        .expect('Wrapper', '1')
        .expect('Committed', 'true');
    });

    test.each(['a timeout', 'a hang-up'])(
      'after %s, middleware that goes on from a callback is waited for',
      async (cause) => {
        const [{ said, inTransaction }, fire, saving, during] = [
          database(),
          manualTimers(),
          latch(),
          [],
        ];
        const entered = latch();
        const login = async (_req, res, next) => (
          entered.open(),
          await once(res, 'close'),
          saving.open(next)
        );
        const route = (req, res) => (during.push([...said]), ok(req, res));
        const client = begin(
          await listen(layout(express, new Chain(timeout(DEADLINE), inTransaction), login, route)),
        );
        await entered;
        if (cause === 'a timeout') fire(DEADLINE);
        else client.destroy();
        const next = await saving;
        await settle().then(settle).then(settle);
        expect(said).toEqual([]);
        next();
        await until(() => said.length > 0);
        expect([said, during.flat()]).toEqual([['rollback'], []]);
      },
    );

    test("a later layer that starts during the commit does not cost it the deadline's patience", async () => {
      const [committing, commit, later, fire] = [latch(), latch(), latch(), manualTimers()];
      const { inTransaction } = database(() => (committing.open(), commit));
      const route = (_req, res, next) => (res.sendStatus(201), later.open(next));
      const app = layout(express, new Chain(timeout(DEADLINE), inTransaction), route).use(() => {});
      const status = (await listen(app)).get('/').then((response) => response.status);
      await committing;
      (await later)();
      await settle();
      expect(fire(DEADLINE)).toBe(1);
      commit.open();
      expect(await status).toBe(201);
    });
  });

  test('after the release, no layer of a chain starts', async () => {
    const [{ said, inTransaction }, later, handler] = [database(), latch(), jest.fn()];
    const app = express();
    const refuse = (_req, res, next) => (res.sendStatus(403), later.open(next));
    new Chain(inTransaction).on(app).get('/', refuse, handler);
    await (await listen(app)).get('/').expect(403);
    (await later)();
    expect([said, handler.mock.calls]).toEqual([['rollback'], []]);
  });

  test('a success that a failure follows is an error, also if recover is below', async () => {
    const { said, inTransaction } = database();
    const route = (_req, res) => (res.status(201).json({}), explode());
    await (await serve(express, new Chain(inTransaction, quiet).then(route))).get('/').expect(500);
    expect(said).toEqual(['rollback']);
  });

  test('under morgan, middleware may await on-finished', async () => {
    const waits = async (_req, res, next) => {
      const done = new Promise((resolve) => onFinished(res, resolve));
      next();
      await done;
    };
    const app = express().use(morgan('tiny', { stream: { write() {} } }));
    await (
      await listen(app.use(toExpress(database().inTransaction), waits, ok))
    )
      .get('/')
      .expect('ok');
  });
});

describe.each(plainLayouts)('on Express 5, a plain route %s', (_where, layout) => {
  test('that sends 201 and then fails gives an error, though the error handler stays silent', async () => {
    const { said, inTransaction } = database();
    const route = async (_req, res) => (
      res.status(201).json({}),
      await turn(),
      Promise.reject(boom)
    );
    const silent = (_error, _req, res, _next) => res.headersSent || res.sendStatus(500);
    await (
      await listen(layout(express5, new Chain(inTransaction), route, silent))
    )
      .get('/')
      .expect(500);
    expect(said).toEqual(['rollback']);
  });
});

test('once a transaction exists, a router that is called with no response is left alone', async () => {
  database();
  const done = latch();
  express5.Router().use((_req, _res, next) => next())(
    { url: '/', method: 'GET' },
    undefined,
    done.open,
  );
  expect(await done).toBeFalsy();
});
