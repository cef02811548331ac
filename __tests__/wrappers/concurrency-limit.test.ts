import { Chain } from 'chainware';
import { concurrencyLimit, timeout } from 'chainware/wrappers';
import { afterTest } from '../helpers/cleanup';
import { dial, hosts, serve } from '../helpers/hosts';
import { latch, until } from '../helpers/wait';
import { explode, ok, recorder } from '../helpers/wrappers';

describe.each(hosts)('concurrencyLimit on %s', (_name, host) => {
  async function limited(options, ...above) {
    const { tag, events } = recorder();
    const running = [];
    afterTest(() => running.forEach((res) => res.end()));
    const chain = new Chain(tag('a'), ...above, concurrencyLimit(options));
    const site = await serve(
      host,
      chain.then((req, res) => void (req.url === '/quick' ? res.end() : running.push(res))),
    );
    const count = (word) => events.filter((event) => event.includes(word)).length;
    const arrive = async (send) => {
      const before = count(' in');
      const sent = send();
      await until(() => count(' in') > before);
      return { sent };
    };
    return { site, chain, running, arrive, left: (n) => until(() => count(' out') === n) };
  }

  test('queues in order up to its bound, then answers 429 with Retry-After', async () => {
    const { site, running, arrive } = await limited({ max: 1, queue: 2 });
    const requests = [];
    for (const path of ['/1', '/2', '/3'])
      requests.push((await arrive(() => site.get(path).then((res) => res.text))).sent);
    await site.get('/4').expect(429).expect('Retry-After', '1');
    for (const turn of ['1', '2', '3']) {
      await until(() => running.length > 0);
      expect(running).toHaveLength(1);
      running.pop().end(turn);
    }
    expect(await Promise.all(requests)).toEqual(['1', '2', '3']);
  });

  test('retryAfterSeconds sets Retry-After', async () => {
    const { site, arrive } = await limited({ max: 1, retryAfterSeconds: 30 });
    await arrive(() => dial(site));
    await site.get('/').expect(429).expect('Retry-After', '30');
  });

  test('one limit covers every handler that shares the instance', async () => {
    const { site, chain, arrive } = await limited({ max: 1 });
    await arrive(() => dial(site));
    await (await serve(host, chain.then(ok))).get('/').expect(429);
  });

  test('a hang-up leaks neither a slot nor a place in the queue', async () => {
    const { site, running, arrive, left } = await limited({ max: 1, queue: 1 });
    const first = await arrive(() => dial(site));
    (await arrive(() => dial(site))).sent();
    await left(1);
    const queued = await arrive(() => site.get('/quick').then((res) => res.status));
    first.sent();
    await until(() => running[0].destroyed);
    running[0].end();
    expect(await queued.sent).toBe(200);
    expect(running).toHaveLength(1);
  });

  test('a request that times out in the queue never runs', async () => {
    const limit = timeout((req) => (req.url === '/' ? Infinity : 5));
    const { site, running, arrive } = await limited({ max: 1, queue: 1 }, limit);
    await arrive(() => dial(site));
    await site.get('/queued').expect(503);
    running[0].end();
    await site.get('/quick').expect(200);
    expect(running).toHaveLength(1);
  });

  test('hanging up does not free the slot of work that is still running', async () => {
    const [entered, closed, work] = [latch(), latch(), latch()];
    const handler = (_req, res) => (
      entered.open(),
      res.on('close', closed.open),
      work.then(() => res.end())
    );
    const site = await serve(host, new Chain(concurrencyLimit({ max: 1 })).then(handler));
    const hangUp = dial(site);
    await entered;
    hangUp();
    await closed;
    await site.get('/').expect(429);
    work.open();
    await site.get('/').expect(200);
  });

  test('a failure frees the slot, and a request that meets the instance twice takes one', async () => {
    const limit = concurrencyLimit({ max: 1 });
    const site = await serve(host, new Chain(limit, limit).then(explode));
    await site.get('/').expect(500);
    await site.get('/').expect(500);
    expect(site.errors()).toHaveLength(2);
  });
});
