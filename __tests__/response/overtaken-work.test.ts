import { Chain, fromExpress, toExpress } from 'chainware';
import { concurrencyLimit, holdResponse, recover, resource, waitForWork } from 'chainware/wrappers';
import compression from 'compression';
import connectTimeout from 'connect-timeout';
import { DEADLINE, timingOut } from '../helpers/cuts';
import { dial, expresses, listen } from '../helpers/hosts';
import { nextWarning } from '../helpers/process';
import { latch, settle, until } from '../helpers/wait';
import { boom } from '../helpers/wrappers';

const tooSlow = Object.assign(new Error('too slow'), { status: 503 });

/** A user's own timeout, which throws when `expiry()` settles. */
const race = (expiry) => (next) => (req, res) =>
  Promise.race([expiry().then(() => Promise.reject(tooSlow)), next(req, res)]);

const tx = (release, options) => resource('tx', { acquire() {}, release, ...options });

const holders = [
  ['resource', tx],
  ['resource with a hold', (release) => tx(release, { holdResponse: true })],
];

describe.each(expresses)('on %s', (_name, express) => {
  const app = () => express().set('env', 'test');
  const router = (...handlers) => express.Router().get('/', ...handlers);
  const quiet = recover({ onError() {} });
  const answer = (error, _req, res, _next) => res.status(error.status ?? 500).json({});
  const late = () => connectTimeout(DEADLINE);

  /** Each mounts `holder` over `handler`, with something that fails while the handler is at work. */
  const above = [
    [
      'a race that throws',
      (holder, handler, expiry) => app().use(new Chain(race(expiry), holder).then(router(handler))),
    ],
    [
      'a race that throws to recover',
      (holder, handler, expiry) =>
        app().use(toExpress(new Chain(quiet, race(expiry), holder)), handler),
    ],
    [
      'adapted connect-timeout',
      (holder, handler) => app().use(new Chain(fromExpress(late()), holder).then(router(handler))),
    ],
    [
      "the app's connect-timeout",
      (holder, handler) => app().use(late(), new Chain(holder).then(router(handler)), answer),
    ],
    [
      "the app's connect-timeout and compression",
      (holder, handler) =>
        app().use(compression({ threshold: 0 }), late(), toExpress(holder), handler, answer),
    ],
    [
      'connect-timeout in a later route',
      (holder, handler) => app().use(toExpress(holder)).get('/', late(), handler),
    ],
  ];
  const below = [
    [
      'a race below',
      (holder, handler, expiry) => app().use(new Chain(holder, race(expiry)).then(router(handler))),
    ],
    [
      'connect-timeout in the Router',
      (holder, handler) => app().use(new Chain(quiet, holder).then(router(late(), handler))),
    ],
    [
      'connect-timeout in the Router, under recover',
      (holder, handler) => app().use(new Chain(holder, quiet).then(router(late(), handler))),
    ],
  ];

  /** Sees a first request answered with 503, and returns what its handler was given. */
  async function overtake(mount, holder) {
    const entered = latch();
    let runs = 0;
    const handler = (...args) => void (++runs === 1 ? entered.open(args) : args[1].json({}));
    const site = await listen(
      mount(holder, timingOut(handler), () => (runs === 0 ? entered : latch())),
    );
    await site.get('/').expect(503);
    await settle();
    const [, res, next] = await entered;
    return { site, res, next };
  }

  describe.each([...above, ...below])('the error reply for %s', (_what, mount) => {
    test.each(holders)('comes at once, while %s keeps hold', async (_holder, make) => {
      const release = jest.fn();
      const { res } = await overtake(mount, make(release));
      expect(release).not.toHaveBeenCalled();
      res.status(201).json({});
      await until(() => release.mock.calls.length === 1);
      expect(release.mock.calls[0][1]).toMatchObject({ ok: false, status: 503 });
      expect(release.mock.calls[0][1].error).not.toBeInstanceOf(RangeError);
    });

    test('leaves the slot of concurrencyLimit taken', async () => {
      const { site, res } = await overtake(mount, concurrencyLimit({ max: 1 }));
      await site.get('/').expect(429);
      res.json({});
      await settle();
      await site.get('/').expect(200);
    });

    test('starts the time of graceMs', async () => {
      const released = latch();
      await overtake(mount, tx(released.open, { graceMs: 5 }));
      await released;
      expect(await nextWarning()).toMatchObject({ code: 'CHAINWARE_WORK_ABANDONED' });
    });
  });

  test.each(above)('waitForWork keeps waiting after %s', async (_what, mount) => {
    const released = jest.fn();
    const waits = (next) => (req, res) => waitForWork(res, () => next(req, res)).finally(released);
    const { res } = await overtake(mount, waits);
    expect(released).not.toHaveBeenCalled();
    res.json({});
    await until(() => released.mock.calls.length === 1);
  });

  test.each([above[3], above[5], below[1]])(
    'work that fails after %s is over',
    async (_what, mount) => {
      const release = jest.fn();
      const { next } = await overtake(mount, tx(release));
      next(boom);
      await until(() => release.mock.calls.length === 1);
    },
  );

  test('a failure that follows a hang-up is not the end of the work either', async () => {
    const [release, entered, expiry] = [jest.fn(), latch(), latch()];
    const [[, mount]] = above;
    const hangUp = dial(
      await listen(
        mount(
          tx(release),
          (_q, s) => void entered.open(s),
          () => expiry,
        ),
      ),
    );
    const res = await entered;
    hangUp();
    await until(() => res.destroyed);
    await settle();
    expiry.open();
    await settle();
    expect(release).not.toHaveBeenCalled();
    res.json({});
    await until(() => release.mock.calls.length === 1);
  });

  test.each(above.slice(0, 2))(
    'breaking off a reply after %s is not the end of the work',
    async (_what, mount) => {
      const [release, entered] = [jest.fn(), latch()];
      const handler = (_req, res) => void res.write('part', () => entered.open(res));
      const site = await listen(mount(tx(release), handler, () => entered));
      await expect(site.get('/')).rejects.toThrow();
      await settle();
      expect(release).not.toHaveBeenCalled();
      (await entered).end();
      await until(() => release.mock.calls.length === 1);
    },
  );

  test('a route that answers in spite of connect-timeout is committed', async () => {
    const release = jest.fn();
    const handler = (req, res) => req.on('timeout', () => res.json({}));
    const site = await listen(
      app().use(
        connectTimeout(DEADLINE, { respond: false }),
        toExpress(tx(release)),
        timingOut(handler),
      ),
    );
    await site.get('/').expect(200);
    await until(() => release.mock.calls.length === 1);
    expect(release.mock.calls[0][1]).toMatchObject({ ok: true });
  });

  test('an error handler that redirects does not commit the work', async () => {
    const [release, entered] = [jest.fn(), latch()];
    const toErrorPage = (_error, _req, res, _next) => res.redirect('/sorry');
    const handler = (_req, res) => void entered.open(res);
    const site = await listen(
      app().use(late(), toExpress(tx(release)), timingOut(handler), toErrorPage),
    );
    await site.get('/').expect(302);
    await settle();
    expect(release).not.toHaveBeenCalled();
    (await entered).json({});
    await until(() => release.mock.calls.length === 1);
    expect(release.mock.calls[0][1]).toMatchObject({ ok: false });
  });

  test('work whose reply is held and then refused has not been overtaken', async () => {
    const release = jest.fn();
    const refuses = (next) => (req, res) =>
      holdResponse(res, async () => {
        await next(req, res);
        throw boom;
      });
    const handler = (_req, res) => void setImmediate(() => res.json({}));
    const site = await listen(app().use(new Chain(tx(release), refuses).then(router(handler))));
    await site.get('/').expect(500);
    expect(release).toHaveBeenCalledTimes(1);
  });

  test('a late release that fails is reported', async () => {
    const [[, mount]] = below;
    const { res } = await overtake(
      mount,
      tx(() => Promise.reject(boom)),
    );
    res.json({});
    expect(await nextWarning()).toMatchObject({ cause: boom });
  });
});
