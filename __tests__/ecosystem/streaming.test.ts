import { Chain, fromExpress } from 'chainware';
import { cache, classic, timeout } from 'chainware/wrappers';
import compression from 'compression';
import { once } from 'node:events';
import http from 'node:http';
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
