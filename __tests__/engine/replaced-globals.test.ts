/** Errors are delivered whatever has been done to the globals. */
import Bluebird from 'bluebird';
import { Chain, fromExpress } from 'chainware';
import { bearerAuth, holdResponse, recover, timeout } from 'chainware/wrappers';
import ts from 'typescript';
import { fresh } from '../helpers/agents';
import { afterTest } from '../helpers/cleanup';
import { hosts, serve } from '../helpers/hosts';
import { latch, turn } from '../helpers/wait';
import { boom, explode, recorder, reply } from '../helpers/wrappers';

const catching = (next) => async (req, res) => {
  try {
    await next(req, res);
  } catch {
    reply(res, 502);
  }
};

describe.each(hosts)('on %s', (_name, host) => {
  test.each([
    ['an async verify', [bearerAuth({ verify: async () => 'ann' })]],
    ['a wrapper that drops next and waits', [(next) => (req, res) => (next(req, res), latch())]],
    ['a hold', [(next) => (req, res) => holdResponse(res, async () => (await 0, next(req, res)))]],
  ])('with fake timers, a failure below %s gives 500', async (_what, wrappers) => {
    const site = await serve(
      host,
      new Chain(...wrappers).then(async () => explode()),
    );
    jest.useFakeTimers();
    const { status } = await site.get('/').auth('t', { type: 'bearer' });
    jest.useRealTimers();
    await turn();
    expect([status, site.errors()]).toEqual([500, [boom]]);
  });

  test('with fake timers, a held reply is sent', async () => {
    const held = (next) => (req, res) => holdResponse(res, () => next(req, res));
    const handler = (_req, res) => new Promise((resolve) => res.end('ok', resolve));
    const site = await serve(host, new Chain(held).then(handler));
    jest.useFakeTimers();
    afterTest(() => jest.useRealTimers());
    await site.get('/').expect('ok');
  });

  describe.each(['before', 'after'])('with Bluebird as the global Promise %s we load', (when) => {
    function load() {
      const native = Promise;
      afterTest(() => (globalThis.Promise = native));
      if (when === 'before') globalThis.Promise = Bluebird;
      const loaded = fresh(() => ({
        ...jest.requireActual('chainware'),
        ...jest.requireActual('chainware/wrappers'),
      }));
      globalThis.Promise = Bluebird;
      return loaded;
    }

    test("a wrapper's catch runs", async () => {
      const { Chain, timeout } = load();
      for (const below of [[], [timeout(60_000)]]) {
        const site = await serve(
          host,
          new Chain(catching, ...below).then(() => turn().then(explode)),
        );
        await site.get('/').expect(502);
      }
    });

    test('a wrapper that leaves its promise unreturned loses no failure', async () => {
      const careless = (next) => (req, res) => void turn().then(() => next(req, res));
      const site = await serve(host, new (load().Chain)(careless).then(explode));
      await site.get('/').expect(500);
      expect(site.errors()).toEqual([boom]);
    });

    test('a wrapper that wins a race releases those above', async () => {
      const { tag, expectEvents } = recorder();
      const race = (next) => (req, res) =>
        Promise.race([next(req, res), turn().then(() => reply(res, 503))]);
      const site = await serve(
        host,
        new (load().Chain)(tag('a'), race).then(() => latch()),
      );
      await site.get('/').expect(503);
      await expectEvents('a in', 'a out 503');
    });
  });

  describe('compiled for ES2016', () => {
    const compiled = (source) =>
      new Function('reply', `${ts.transpile(`const w = ${source}`, { target: 3 })}; return w`)(
        reply,
      );

    test('a wrapper that awaits next in a timer gives 500', async () => {
      const wrapper = compiled(
        '(next) => (req, res) => void setTimeout(async () => { await next(req, res) })',
      );
      const site = await serve(host, new Chain(wrapper).then(explode));
      await site.get('/').expect(500);
      expect(site.errors()).toEqual([boom]);
    });

    test("a wrapper's catch runs", async () => {
      const wrapper = compiled(
        '(next) => async (q, res) => { try { await next(q, res) } catch { reply(res, 502) } }',
      );
      const chain = new Chain(recover(), timeout(60_000), wrapper);
      await (
        await serve(
          host,
          chain.then(async () => explode()),
        )
      )
        .get('/')
        .expect(502);
    });
  });

  test("adapted middleware that rejects with nothing fails with Express's message", async () => {
    const site = await serve(host, new Chain(fromExpress(() => Promise.reject())).then(explode));
    await site.get('/').expect(500);
    expect(site.errors()).toMatchObject([{ message: 'Rejected promise' }]);
  });
});
