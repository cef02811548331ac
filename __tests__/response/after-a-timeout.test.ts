import { Chain } from 'chainware';
import { concurrencyLimit, timeout } from 'chainware/wrappers';
import { createProxyMiddleware } from 'http-proxy-middleware';
import morgan from 'morgan';
import { once } from 'node:events';
import { begin, DEADLINE, GRACE, layouts, manualTimers } from '../helpers/cuts';
import { expresses, listen } from '../helpers/hosts';
import { latch, settle, until } from '../helpers/wait';

describe.each(expresses)('on %s', (_name, express) => {
  describe.each(Object.entries(layouts))('%s', (_where, layout) => {
    /** Lets one request time out in `work`, below two limits and a logger that reads the flags. */
    async function timeOut(work, begun) {
      const [fire, entered] = [manualTimers(), latch()];
      const limit = () => concurrencyLimit({ max: 1, graceMs: GRACE });
      const route = (req, res, next) =>
        req.query.quick ? res.end() : (entered.open(res), work(req, res, next));
      const chain = new Chain(timeout(DEADLINE), limit(), limit());
      const logged = morgan('combined', { stream: { write() {} } });
      const site = await listen(layout(express, chain, logged, route));
      const client = begin(site);
      const [res] = await Promise.all([entered, begun]);
      fire(DEADLINE);
      await client.reply.then(settle);
      return { res, status: async () => (await site.get('/?quick=1')).status };
    }

    test.each(['headersSent', 'writableEnded', 'finished'])(
      'a callback keeps its place until it reads %s, which is true',
      async (flag) => {
        const { res, status } = await timeOut(() => {});
        res.setHeader('Late', '1');
        expect(await status()).toBe(429);
        expect(res[flag]).toBe(true);
        expect(await status()).toBe(200);
      },
    );

    test('a proxy keeps its place until its upstream answers', async () => {
      const asked = latch();
      const { url: target } = await listen((_req, res) => asked.open(res));
      const { status } = await timeOut(createProxyMiddleware({ target }), asked);
      const upstream = await asked;
      expect(await status()).toBe(429);
      upstream.end('late');
      await until(async () => (await status()) === 200);
    });

    test('an error from late work does not break off a 503 that middleware has yet to end', async () => {
      const [fire, entered, saved] = [manualTimers(), latch(), latch()];
      const endsLate = (_req, res, next) => {
        const { end, write } = res;
        res.end = (text) => (
          write.call(res, text.slice(0, -1)),
          saved.then(() => end.call(res, text.at(-1)))
        );
        next();
      };
      const inner = layout(express, new Chain(timeout(DEADLINE)), (req, _res, next) =>
        entered.open({ signal: req.abortSignal, next }),
      );
      const client = begin(await listen(express().set('env', 'test').use(endsLate, inner)));
      const { signal, next } = await entered;
      fire(DEADLINE);
      await settle().then(() => next(signal.reason));
      await settle().then(saved.open);
      expect(await client.reply).toMatch(/^HTTP\/1.1 503[^]*too long."}$/);
    });
  });

  test('a pending promise keeps its place, though the handler has read a flag', async () => {
    const [fire, entered, done] = [manualTimers(), latch(), latch()];
    const chain = new Chain(timeout(DEADLINE), concurrencyLimit({ max: 1, graceMs: GRACE }));
    const route = (req, res) => (req.query.quick ? res.end() : (entered.open(res), done));
    const site = await listen(layouts['under on'](express, chain, route));
    begin(site);
    const res = await entered;
    fire(DEADLINE);
    await once(res, 'close').then(settle);
    expect(res.headersSent).toBe(true);
    await site.get('/?quick=1').expect(429);
    done.open();
    await site.get('/?quick=1').expect(200);
  });
});
