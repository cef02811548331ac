import { Chain, fromExpress, toExpress } from 'chainware';
import { once } from 'node:events';
import net from 'node:net';
import { Readable } from 'node:stream';
import { dial, frameworks, hosts, listen, serve } from '../helpers/hosts';
import { latch, turn, until } from '../helpers/wait';
import { awaiting, ok, pass, recorder, reply } from '../helpers/wrappers';

describe.each(hosts)('on %s', (_name, host) => {
  test('logger, auth and handler run in, in, handler, out, out; a bad token stops at auth', async () => {
    const { events, tag, handler, expectEvents } = recorder();
    const auth = (next) => {
      const admitted = tag('auth')(next);
      return (req, res) => (req.headers.token === 'good' ? admitted(req, res) : reply(res, 401));
    };
    const site = await serve(host, new Chain(tag('logger'), auth).thenFunc(handler));
    await site.get('/').set('token', 'good').expect(200, 'ok');
    await expectEvents('logger in', 'auth in', 'handler', 'auth out 200', 'logger out 200');
    events.length = 0;
    await site.get('/').set('token', 'bad').expect(401);
    await expectEvents('logger in', 'logger out 401');
  });

  test('an empty chain and a chain of one run their handler', async () => {
    const { tag, handler, expectEvents } = recorder();
    await (await serve(host, new Chain().then(handler))).get('/').expect(200, 'ok');
    await (await serve(host, new Chain(tag('a')).then(handler))).get('/').expect(200, 'ok');
    await expectEvents('handler', 'a in', 'handler', 'a out 200');
  });

  describe('built once', () => {
    test('a wrapper is called once for each then, so its closure lasts', async () => {
      const counter = jest.fn((next) => {
        let count = 0;
        return (req, res) => next(Object.assign(req, { count: ++count }), res);
      });
      const chain = new Chain(counter);
      expect(counter).not.toHaveBeenCalled();
      const site = await serve(
        host,
        chain.then((req, res) => res.end(`${req.count}`)),
      );
      await site.get('/').expect('1');
      await site.get('/').expect('2');
      expect(counter).toHaveBeenCalledTimes(1);
    });

    test("overlapping requests never see each other's next, also through Object.create(req)", async () => {
      const parked = [];
      const park = (next) => (req, res) => {
        parked.push(() => next(Object.create(req), res));
        if (parked.length === 3) parked.reverse().forEach((go) => setImmediate(go));
      };
      const handler = (req, _res, next) => next({ status: Number(req.url.slice(1)) });
      const site = await serve(host, new Chain(awaiting, park, fromExpress([])).then(handler));
      await Promise.all([401, 402, 403].map((status) => site.get(`/${status}`).expect(status)));
    });

    test('nested chains unwind from the inside', async () => {
      const { events, tag, expectEvents } = recorder();
      const slow = (next) => async (req, res) => {
        await next(req, res);
        await turn();
        await turn();
        events.push('slow out');
      };
      const inner = new Chain(slow).then(ok);
      const viaCallback = (req, res, next) => void setImmediate(inner, req, res, next);
      await (await serve(host, new Chain(tag('outer')).then(viaCallback))).get('/').expect(200);
      await expectEvents('outer in', 'slow out', 'outer out 200');
    });
  });

  describe('await next means done', () => {
    test.each([
      ['a callback', (_req, res) => void setImmediate(reply, res, 201, 'ok')],
      ['a promise', (_req, res) => turn().then(() => reply(res, 201, 'ok'))],
      [
        'a stream',
        async (_req, res) => {
          await turn();
          res.statusCode = 201;
          Readable.from(['o', 'k']).pipe(res);
        },
      ],
    ])('after-code sees the whole reply from %s', async (_how, handler) => {
      const seen = latch();
      const watch = (next) => async (req, res) => {
        await next(req, res);
        seen.open([res.statusCode, res.writableEnded]);
      };
      await (await serve(host, new Chain(watch, pass).then(handler))).get('/').expect(201, 'ok');
      expect(await seen).toEqual([201, true]);
    });

    test('next waits for code that goes on after the response', async () => {
      const { events, tag, expectEvents } = recorder();
      const more = latch();
      const handler = async (_req, res) => {
        res.end();
        await more;
        events.push('handler over');
      };
      await (await serve(host, new Chain(tag('a')).then(handler))).get('/').expect(200);
      expect(events).toEqual(['a in']);
      more.open();
      await expectEvents('a in', 'handler over', 'a out 200');
    });

    test('a hang-up resumes the wrappers of a request that nobody answers', async () => {
      const { tag, expectEvents } = recorder();
      const hangUp = dial(
        await serve(
          host,
          new Chain(tag('a'), tag('b')).then(() => {}),
        ),
      );
      await expectEvents('a in', 'b in');
      hangUp();
      await expectEvents('a in', 'b in', 'b out 200', 'a out 200');
    });

    test('a hang-up before next is called does not leave the wrapper waiting', async () => {
      const { events, tag, expectEvents } = recorder();
      const late = (next) => async (req, res) => {
        await once(res, 'close');
        await next(req, res);
      };
      const hangUp = dial(
        await serve(
          host,
          new Chain(tag('a'), late).then(() => {}),
        ),
      );
      await until(() => events.length === 1);
      hangUp();
      await expectEvents('a in', 'a out 200');
    });

    test('the end of a stand-in that a wrapper passed down is not the end of the response', async () => {
      const { tag, expectEvents } = recorder();
      const relay = (next) => (req, res) => {
        const standIn = Object.create(res, { writableEnded: { value: false, writable: true } });
        standIn.end = (body) => {
          standIn.writableEnded = true;
          setImmediate(reply, res, 202, body);
        };
        next(req, standIn);
      };
      await (await serve(host, new Chain(tag('a'), relay).then(ok))).get('/').expect(202, 'ok');
      await expectEvents('a in', 'a out 202');
    });

    test('a wrapper that wins a race against next is not held up by the loser', async () => {
      const { tag, expectEvents } = recorder();
      const race = (next) => (req, res) =>
        Promise.race([next(req, res), turn().then(() => reply(res, 503))]);
      const site = await serve(
        host,
        new Chain(tag('a'), race).then(() => latch()),
      );
      await site.get('/').expect(503);
      await expectEvents('a in', 'a out 503');
    });
  });

  describe('not calling next stops the chain', () => {
    test.each([
      ['a wrapper, at once', () => (_req, res) => reply(res, 401)],
      ['a wrapper, after an await', () => (_req, res) => turn().then(() => reply(res, 401))],
      ['a wrapper, from a callback', () => (_req, res) => void setImmediate(reply, res, 401)],
      ['middleware, at once', fromExpress((_req, res, _next) => reply(res, 401))],
      ['middleware, from a callback', fromExpress((_q, res, _n) => setImmediate(reply, res, 401))],
      [
        'middleware with no declared next',
        fromExpress((_req, res) => setImmediate(reply, res, 401)),
      ],
      ['(...args) middleware', fromExpress((...args) => setImmediate(reply, args[1], 401))],
    ])(
      'when %s answers, nothing below runs and each wrapper above resumes once',
      async (_who, guard) => {
        const { tag, handler, expectEvents } = recorder();
        const site = await serve(
          host,
          new Chain(tag('a'), tag('b'), guard, tag('c')).then(handler),
        );
        await site.get('/').expect(401);
        await turn();
        await expectEvents('a in', 'b in', 'b out 401', 'a out 401');
      },
    );
  });
});

describe.each(frameworks)('toExpress on %s', (_name, host) => {
  test('a wrapper is called once for each toExpress, and never for a request', async () => {
    const wrapper = jest.fn(pass);
    const site = await serve(host, toExpress(wrapper), toExpress(wrapper), ok);
    await site.get('/').expect(200);
    await site.get('/').expect(200);
    expect(wrapper).toHaveBeenCalledTimes(2);
  });

  test('after-code sees the 201 that a later route sends after a delay', async () => {
    const { tag, expectEvents } = recorder();
    const route = (_req, res) => void turn().then(() => reply(res, 201));
    await (await serve(host, toExpress(tag('w')), route)).get('/').expect(201);
    await expectEvents('w in', 'w out 201');
  });

  test('separate mounts unwind from the inside, also when one middleware is mounted twice', async () => {
    const { tag, expectEvents } = recorder();
    const hop = (next) => (req, res) => turn().then(() => next(req, res));
    const twice = toExpress(new Chain(tag('twice'), hop));
    const route = (_req, res) => setImmediate(reply, res, 201);
    await (await serve(host, twice, toExpress(tag('mid')), twice, route)).get('/').expect(201);
    const names = ['twice', 'mid', 'twice'];
    await expectEvents(...names.map((n) => `${n} in`), ...names.map((n) => `${n} out 201`));
  });

  test('a wrapper that answers keeps the later routes from running', async () => {
    const { tag, handler, expectEvents } = recorder();
    const guard = () => (_req, res) => reply(res, 403);
    await (await serve(host, toExpress(new Chain(tag('a'), guard)), handler)).get('/').expect(403);
    await expectEvents('a in', 'a out 403');
  });
});

test('a hang-up resumes the wrappers of pipelined requests that never had their turn', async () => {
  const { events, tag } = recorder();
  const site = await listen(new Chain(tag('a')).then(() => {}));
  const socket = net.connect(site.port, '127.0.0.1');
  socket.write('GET / HTTP/1.1\r\nHost: x\r\n\r\n'.repeat(20));
  await until(() => events.length === 20);
  socket.destroy();
  await until(() => events.length === 40);
  expect(events.slice(20)).toEqual(Array(20).fill('a out 200'));
});

test('stand-ins with no events count as done on return', async () => {
  const { tag, events } = recorder();
  await new Chain(tag('a')).then(() => events.push('handler'))({}, { statusCode: 200 });
  expect(events).toEqual(['a in', 'handler', 'a out 200']);
});
