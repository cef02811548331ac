import { Chain, fromExpress, fromExpressError, provide, toExpress, when } from 'chainware';
import { promiseHooks } from 'node:v8';
import { hosts, serve } from '../helpers/hosts';
import { awaiting, explode, ok, pass } from '../helpers/wrappers';

const listeners = (res) =>
  [res, res.req, res.socket]
    .flatMap((emitter) => emitter.eventNames().map((name) => emitter.listenerCount(name)))
    .reduce((a, b) => a + b, 0);

/** Counts what `middleware` allocates before it returns. */
async function cost(host, middleware) {
  const counts = { promises: 0 };
  const site = await serve(host, (req, res) => {
    const before = listeners(res);
    const stop = promiseHooks.onInit(() => counts.promises++);
    middleware(req, res, () => res.end());
    stop();
    counts.listeners = listeners(res) - before;
  });
  await site.get('/').expect(200);
  return counts;
}

describe.each(hosts)('synchronous code stays synchronous on %s', (_name, host) => {
  const chain = new Chain(
    pass,
    fromExpress((_req, _res, next) => next()),
    provide('value', () => 1),
    when(() => true, pass),
    fromExpressError((_error, _req, res, _next) => res.end()),
  );

  test.each([
    ['then', chain.then(ok)],
    ['toExpress', toExpress(chain)],
    ['nested chains', chain.then(chain.then(ok))],
    ['a handled failure', chain.then(explode)],
  ])(
    'a stack that responds at once allocates no promise and adds no listener: %s',
    async (_how, stack) => {
      expect(await cost(host, stack)).toEqual({ promises: 0, listeners: 0 });
    },
  );

  test('any number of waiting wrappers share one listener', async () => {
    const many = new Chain(...Array(50).fill(awaiting));
    const later = (_req, res) => void setImmediate(() => res.end());
    expect((await cost(host, many.then(many.then(later)))).listeners).toBe(1);
  });
});
