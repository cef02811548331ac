import { bubbleErrors, Chain, fromExpress, toExpress } from 'chainware';
import { concurrencyLimit, resource, timeout, waitForWork } from 'chainware/wrappers';
import compression from 'compression';
import { Database } from 'node-sqlite3-wasm';
import { once } from 'node:events';
import { PassThrough } from 'node:stream';
import { afterTest } from '../helpers/cleanup';
import { DEADLINE, manualTimers, timingOut } from '../helpers/cuts';
import { dial, expresses, hosts, listen, serve } from '../helpers/hosts';
import { nextWarning } from '../helpers/process';
import { latch, settle, until } from '../helpers/wait';
import { boom, pass, reply } from '../helpers/wrappers';

/** Each makes a wrapper that calls `released` when it lets go. */
const holders = [
  [
    'resource',
    (released, options) => resource('tx', { acquire() {}, release: released, ...options }),
  ],
  [
    'resource with a hold',
    (released, options) =>
      resource('tx', { acquire() {}, release: released, holdResponse: true, ...options }),
  ],
  [
    'waitForWork',
    (released, options) => (next) => (req, res) =>
      waitForWork(res, () => next(req, res), options).finally(released),
  ],
];
const [[, holding]] = holders;

/** Sends a request, loses its connection, and returns what the handler was given. */
async function cutOff(build, cause = 'a hang-up') {
  const [entered, fire] = [latch(), manualTimers()];
  const above = cause === 'a timeout' ? timeout(DEADLINE) : pass;
  const site = await listen(build(above, (...args) => void entered.open(args)));
  const hangUp = dial(site);
  const [req, res, next] = await entered;
  if (cause === 'a hang-up') hangUp();
  else fire(DEADLINE);
  await until(() => req.socket.destroyed);
  await settle();
  return { req, res, next };
}

describe.each(expresses)('on %s', (_name, express) => {
  const app = () => express().set('env', 'test');
  const router = (handler) => express.Router().get('/', handler);
  const layouts = {
    'under thenFunc': (chain, handler) => app().get('/', chain.thenFunc(handler)),
    'in a Router': (chain, handler) => app().use(chain.then(router(handler))),
    'in nested routers': (chain, h) => app().use(chain.then(express.Router().use(router(h)))),
    'in a sub-app': (chain, handler) => app().use(chain.then(app().get('/', handler))),
    'after toExpress': (chain, handler) => app().use(toExpress(chain)).get('/', handler),
    'under a chain in a Router': (chain, handler) =>
      app().use(chain.then(router(new Chain(pass).thenFunc(handler)))),
  };
  const only = (...places) => places.map((place) => [place, layouts[place]]);

  describe.each(['a hang-up', 'a timeout'])('after %s', (cause) => {
    describe.each(Object.entries(layouts))('%s', (_where, mount) => {
      test.each(
        holders.flatMap(([name, make]) => [
          [name, 'callback', make],
          [name, 'async', make],
        ]),
      )(
        '%s keeps hold until a handler of the %s kind has answered',
        async (_holder, kind, make) => {
          const [released, work] = [jest.fn(), latch()];
          const { res } = await cutOff(
            (above, enter) =>
              mount(new Chain(above, make(released)), (...args) => {
                enter(...args);
                return kind === 'async' ? work : undefined;
              }),
            cause,
          );
          expect(released).not.toHaveBeenCalled();
          res.json({});
          work.open();
          await until(() => released.mock.calls.length === 1);
        },
      );

      test.each([
        ['fails', boom],
        ['passes the request on', undefined],
      ])('it lets go when the handler %s', async (_how, signal) => {
        const released = jest.fn();
        const { next } = await cutOff(
          (above, enter) => mount(new Chain(above, holding(released)), enter),
          cause,
        );
        next(signal);
        await until(() => released.mock.calls.length === 1);
      });

      test('concurrencyLimit never lets more than max handlers run', async () => {
        const [running, fire] = [[], manualTimers()];
        const above = cause === 'a timeout' ? timeout(DEADLINE) : pass;
        let arrived = 0;
        const count = (next) => (req, res) => (arrived++, next(req, res));
        const chain = new Chain(count, above, concurrencyLimit({ max: 2 }));
        const site = await listen(mount(chain, (_req, res) => void running.push(res)));
        for (let i = 1; i <= 20; i++) {
          const hangUp = dial(site);
          await until(() => arrived === i);
          if (cause === 'a hang-up') hangUp();
          else fire(DEADLINE);
          await until(() => running.every((res) => res.destroyed));
          await settle();
        }
        expect(running).toHaveLength(2);
        for (const res of running.splice(0)) res.end();
        await settle();
        dial(site);
        await until(() => running.length === 1);
        running[0].end();
      });
    });

    test.each(only('in a Router', 'after toExpress'))(
      'no money is made in SQLite %s',
      async (_where, mount) => {
        const db = new Database();
        afterTest(() => db.close());
        db.exec(
          "CREATE TABLE accounts (name, cents); INSERT INTO accounts VALUES ('a', 100), ('b', 0)",
        );
        const [slow, released] = [latch(), latch()];
        const tx = resource('tx', {
          acquire: () => (db.exec('BEGIN'), db),
          release: (_db, { ok }) => released.open(db.exec(ok ? 'COMMIT' : 'ROLLBACK')),
        });
        await cutOff(
          (above, enter) =>
            mount(new Chain(above, tx), async (req, res) => {
              req.tx.run("UPDATE accounts SET cents = cents - 50 WHERE name = 'a'");
              enter(req, res);
              await slow;
              req.tx.run("UPDATE accounts SET cents = cents + 50 WHERE name = 'b'");
              res.json({});
            }),
          cause,
        );
        slow.open();
        await released;
        await settle();
        expect(db.all('SELECT cents FROM accounts')).toEqual([{ cents: 100 }, { cents: 0 }]);
      },
    );

    test.each(only('under thenFunc', 'under a chain in a Router'))(
      'a promise that can be seen %s counts, whether or not it answers',
      async (_where, mount) => {
        for (const answersFirst of [false, true]) {
          const [released, work] = [jest.fn(), latch()];
          const { res } = await cutOff(
            (above, enter) =>
              mount(new Chain(above, holding(released)), (q, s) => (enter(q, s), work)),
            cause,
          );
          if (answersFirst) res.end();
          await settle();
          expect(released).not.toHaveBeenCalled();
          work.open();
          await until(() => released.mock.calls.length === 1);
        }
      },
    );

    test.each([
      ['an event stream', (res) => res.writeHead(200, { 'Content-Type': 'text/event-stream' })],
      ['a pipe', (res) => new PassThrough().pipe(res)],
    ])('%s is over at once', async (_what, begin) => {
      const released = jest.fn();
      await cutOff(
        (above, enter) =>
          layouts['in a Router'](
            new Chain(above, holding(released)),
            (q, res) => (begin(res), enter(q, res)),
          ),
        cause,
      );
      expect(released).toHaveBeenCalledTimes(1);
    });

    test('an end is seen through compression that is mounted later', async () => {
      const released = jest.fn();
      const { res } = await cutOff(
        (above, enter) =>
          app().use(toExpress(new Chain(above, holding(released))), compression(), enter),
        cause,
      );
      res.send('x'.repeat(200_000));
      await until(() => released.mock.calls.length === 1);
    });

    test('a failure that bubbleErrors sees ends the wait', async () => {
      const released = jest.fn();
      const swallow = (_error, _req, _res, _next) => {};
      const { next } = await cutOff(
        (above, enter) =>
          app().use(toExpress(new Chain(above, holding(released))), enter, bubbleErrors(), swallow),
        cause,
      );
      next(boom);
      await until(() => released.mock.calls.length === 1);
    });
  });

  test.each([
    ['a timeout below it', (holder) => [holder, timeout(DEADLINE)]],
    [
      'a timeout below it and compression',
      (holder) => [holder, fromExpress(compression({ threshold: 0 })), timeout(DEADLINE)],
    ],
    [
      "a user's own race above it",
      (holder) => [
        (next) => (req, res) =>
          Promise.race([
            next(req, res),
            settle().then(() => reply(res.setHeader('Connection', 'close'), 503)),
          ]),
        holder,
      ],
    ],
  ])('the answer of %s is not taken for the end of the work', async (_what, stack) => {
    const released = jest.fn();
    const { res } = await cutOff(
      (_above, enter) => layouts['in a Router'](new Chain(...stack(holding(released))), enter),
      'something else',
    );
    expect(released).not.toHaveBeenCalled();
    res.end();
    await until(() => released.mock.calls.length === 1);
  });

  test('a route that destroys its response is over', async () => {
    const released = jest.fn();
    const site = await serve(express, toExpress(holding(released)), (_req, res) => res.destroy());
    await expect(site.get('/')).rejects.toThrow();
    await until(() => released.mock.calls.length === 1);
  });
});

describe.each(hosts)('on %s', (_name, host) => {
  test.each([
    ...holders,
    [
      'concurrencyLimit',
      (released, options) => {
        const limit = concurrencyLimit({ max: 1, ...options });
        return (next) => (req, res) => limit(next)(req, res).finally(released);
      },
    ],
  ])('graceMs ends the wait of %s, with a warning', async (name, make) => {
    const [released, entered] = [latch(), latch()];
    const chain = new Chain(make(() => released.open(), { graceMs: 5 }));
    const hangUp = dial(
      await serve(
        host,
        chain.then(() => void entered.open()),
      ),
    );
    await entered;
    hangUp();
    await released;
    expect(await nextWarning()).toMatchObject({
      code: 'CHAINWARE_WORK_ABANDONED',
      message: expect.stringMatching(`^${name.split(' ')[0]}.* 5 ms`),
    });
  });

  test('the bound is 30 s by default', async () => {
    const [released, entered] = [jest.fn(), latch()];
    const site = await serve(
      host,
      new Chain(holding(released)).then((_q, res) => void entered.open(res)),
    );
    const hangUp = dial(site);
    const res = await entered;
    jest.useFakeTimers({ doNotFake: ['nextTick', 'setImmediate', 'performance'] });
    afterTest(() => jest.useRealTimers());
    hangUp();
    await once(res, 'close');
    await jest.advanceTimersByTimeAsync(29_999);
    expect(released).not.toHaveBeenCalled();
    await jest.advanceTimersByTimeAsync(1);
    expect(released).toHaveBeenCalledTimes(1);
    await nextWarning();
  });

  test('a handler that passes the request on after a timeout is over', async () => {
    const [released, entered] = [latch(), latch()];
    const chain = new Chain(timeout(DEADLINE), holding(released.open));
    const site = await serve(
      host,
      chain.then(timingOut((_req, _res, next) => void entered.open(next))),
    );
    await site.get('/').expect(503);
    (await entered)();
    expect(await released).toBeUndefined();
  });
});
