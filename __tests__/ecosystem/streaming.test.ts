import { Chain, fromExpress } from 'chainware';
import { cache, classic, timeout } from 'chainware/wrappers';
import compression from 'compression';
import { once } from 'node:events';
import http from 'node:http';
import { startScript } from '../helpers/child';
import { expresses, serve } from '../helpers/hosts';
import { recorder } from '../helpers/wrappers';

test.each(expresses)(
  'server-sent events arrive one by one on %s, and a hang-up resumes the wrappers',
  async (_name, express) => {
    const { tag, expectEvents } = recorder();
    const log = jest.fn();
    let send;
    const events = (_req, res) => {
      res.writeHead(200, { 'Content-Type': 'text/event-stream' }).flushHeaders();
      send = (data) => (res.write(`data: ${data}\n\n`), res.flush());
    };
    const chain = new Chain(tag('w'))
      .extend(classic({ log }))
      .append(timeout(Infinity), fromExpress(compression()), cache({ ttlMs: 1000 }));
    const [res] = await once(http.get((await serve(express, chain.then(events))).url), 'response');
    for (const data of ['one', 'two']) {
      send(data);
      expect(`${await once(res, 'data')}`).toBe(`data: ${data}\n\n`);
    }
    await expectEvents('w in');
    res.destroy();
    await expectEvents('w in', 'w out 200');
    expect(log.mock.calls).toMatchObject([[{ status: 200, aborted: true }]]);
  },
);

test('a 200 MB reply streams in flat memory', async () => {
  const server = startScript('__tests__/ecosystem/large-reply.ts', [], {
    NODE_OPTIONS: '--expose-gc',
  });
  const [url] = await server.printed(/http:\S+/);
  const [res] = await once(http.get(url), 'response');
  expect(await res.reduce((size, chunk) => size + chunk.length, 0)).toBe(200e6);
  const [, logged, growth] = await server.printed(/logged (\d+) bytes, grew by (-?\d+)/);
  expect(Number(logged)).toBe(200e6);
  expect(Number(growth)).toBeLessThan(20e6);
}, 60_000);
