/** A transaction whose `run` or whose handler ends at an awkward time. */
import { Chain } from 'chainware';
import {
  concurrencyLimit,
  recover,
  resource,
  throwProblems,
  timeout,
  transaction,
} from 'chainware/wrappers';
import express5 from 'express';
import { DEADLINE, GRACE, layouts, manualTimers } from '../helpers/cuts';
import { dial, expresses, listen } from '../helpers/hosts';
import { nextWarning, takeWarnings } from '../helpers/process';
import { latch, settle, until } from '../helpers/wait';
import { boom, explode, ok } from '../helpers/wrappers';

const everywhere = expresses.flatMap(([name, express]) =>
  Object.entries(layouts).map(([place, layout]) => [
    name,
    place,
    (...args) => layout(express, ...args),
  ]),
);

describe.each(everywhere)('on %s, %s', (_name, _place, appWith) => {
  async function start(wrappers, handler) {
    const errors = [];
    const chain = new Chain(recover({ onError: (error) => errors.push(error) }), ...wrappers);
    return Object.assign(await listen(appWith(chain, handler)), { errors });
  }

  test.each([
    ['throws', (use) => (use(), explode())],
    ['rejects', async (use) => (use(), explode())],
  ])('no layer starts if run %s at once, as a synchronous driver does', async (_how, run) => {
    const handler = jest.fn(ok);
    const site = await start([transaction(run)], handler);
    await site.get('/').expect(500);
    expect([site.errors, handler.mock.calls]).toEqual([[boom], []]);
  });

  test.each([
    [
      'awaits',
      (lost) => (next) => async (req, res) => (lost.open(), await settle(), next(req, res)),
    ],
    [
      'calls back',
      (lost) => (next) => (req, res) => (lost.open(), void settle().then(() => next(req, res))),
    ],
  ])('once run has ended, no layer starts below a wrapper that %s', async (_how, slow) => {
    const [lost, handler] = [latch(), jest.fn(ok)];
    const site = await start(
      [transaction((use) => (use(), lost.then(explode))), slow(lost)],
      handler,
    );
    await site.get('/').expect(500);
    await settle();
    expect([site.errors, handler.mock.calls]).toEqual([[boom], []]);
  });

  test('a handler that outlives run cannot send its 201', async () => {
    const lost = latch();
    const handler = (_req, res) => (
      lost.open(),
      void settle().then(() => res.status(201).json({}))
    );
    const site = await start([transaction((use) => (use(), lost.then(explode)))], handler);
    await site.get('/').expect(500);
    expect(site.errors).toEqual([boom]);
  });
});

test("a run that gives back use's own promise is warned of, once", async () => {
  const app = layouts['under on'](express5, new Chain(transaction((use) => use())), ok);
  const site = await listen(app);
  await site.get('/').expect(200);
  await site.get('/').expect(200);
  expect(takeWarnings()).toMatchObject([
    { code: 'CHAINWARE_LIKELY_MISTAKE', message: expect.stringContaining('no commit') },
  ]);
});

describe.each([
  ['transaction', (release) => transaction((use) => use().finally(release), { graceMs: GRACE })],
  ['resource(db)', (release) => resource('db', { acquire() {}, release, graceMs: GRACE })],
])('%s', (name, lender) => {
  test.each(['a timeout', 'a hang-up'])(
    'warns of a promise that is pending graceMs after %s, and holds on',
    async (cut) => {
      const [fire, began, stuck, release] = [manualTimers(), latch(), latch(), jest.fn()];
      const chain = new Chain(timeout(DEADLINE), lender(release));
      const site = await listen(layouts['under on'](express5, chain, () => (began.open(), stuck)));
      const hangUp = dial(site);
      await began;
      if (cut === 'a hang-up') hangUp();
      else fire(DEADLINE);
      await until(() => fire(GRACE) > 0);
      expect((await nextWarning()).message).toContain(`${name} is still waiting for a promise`);
      expect(release).not.toHaveBeenCalled();
      stuck.open();
      await until(() => release.mock.calls.length === 1);
    },
  );

  // Express 4 does not show the failure of a route that is after toExpress.
  test.each(
    everywhere.filter(([host, place]) => host === 'Express 5' || place !== 'after toExpress'),
  )(
    'on %s, %s, lets go at once if the handler fails while an error handler is answering a timeout',
    async (_host, _place, appWith) => {
      const [fire, began, answering, failed, released] = [
        manualTimers(),
        latch(),
        latch(),
        latch(),
        latch(),
      ];
      const limit = concurrencyLimit({ max: 1, graceMs: GRACE });
      const chain = new Chain(throwProblems(), limit, timeout(DEADLINE), lender(released.open));
      const app = appWith(chain, (req, res, next) => (req.query.ok ? res.end() : began.open(next)));
      app.use((error, _req, res, _next) => {
        if (error === boom) return;
        answering.open();
        void failed.then(() => res.status(error.status).end());
      });
      const site = await listen(app);
      const reply = site.get('/').then(({ status }) => status);
      const next = await began;
      fire(DEADLINE);
      await answering;
      next(boom);
      await settle();
      failed.open();
      // After toExpress, Express itself answers the route's failure, since the error handler is behind it.
      expect([500, 503]).toContain(await reply);
      await released;
      await site.get('/?ok=1').expect(200);
      expect(takeWarnings().filter(({ cause }) => cause !== boom)).toEqual([]);
    },
  );
});
