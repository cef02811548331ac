import { bubbleErrors, Chain, compose, fromExpress, fromExpressError, toExpress } from 'chainware';
import express5 from 'express';
import { once } from 'node:events';
import { afterTest } from '../helpers/cleanup';
import { dial, expresses, frameworks, hosts, listen, serve } from '../helpers/hosts';
import { nextWarning } from '../helpers/process';
import { latch, turn, until } from '../helpers/wait';
import { awaiting, boom, explode, ok, pass, recorder, reply } from '../helpers/wrappers';

const failing = [
  ['throws', explode],
  ['rejects at once', async () => explode()],
  ['rejects later', () => turn().then(explode)],
  ['calls next(err)', (_req, _res, next) => next(boom)],
  ['calls next(err) later', (_req, _res, next) => void setImmediate(next, boom)],
];

const careless = [
  [
    'awaits next in one branch only',
    (next) => async (req, res) => {
      if (req.headers.patient) await next(req, res);
      else next(req, res);
    },
  ],
  [
    'awaits next only in a comment',
    (next) => async (req, res) => {
      // await next(req, res);
      next(req, res);
    },
  ],
  [
    'awaits next in a function that it drops',
    (next) => async (req, res) => {
      setImmediate(async () => {
        await next(req, res);
      });
    },
  ],
  [
    'awaits next in a call to itself that it drops',
    (next) =>
      async function again(req, res) {
        if (req.again) await next(req, res);
        else setImmediate(again, Object.assign(req, { again: true }), res);
      },
  ],
  ['drops the promise', (next) => (req, res) => void next(req, res)],
  ['forgets await', (next) => async (req, res) => void next(req, res)],
  ['forgets await after an await', (next) => (q, s) => turn().then(() => void next(q, s))],
  ['calls next from a timer', (next) => (req, res) => void setTimeout(next, 0, req, res)],
  ['awaits next in a timer', (next) => (q, s) => void setTimeout(async () => await next(q, s))],
  ['leaves its promise unreturned', (next) => (q, s) => void turn().then(() => next(q, s))],
  ['chains then and drops that', (next) => (q, s) => void Promise.resolve(next(q, s)).then(turn)],
  ['chains finally and drops that', (n) => (q, s) => void Promise.resolve(n(q, s)).finally(turn)],
  [
    'forgets await and works on',
    (next) => async (req, res) => {
      next(req, res);
      for (let i = 0; i < 5; i++) await turn();
    },
  ],
];

const catching = (status) => (next) => async (req, res) => {
  try {
    await next(req, res);
  } catch {
    setImmediate(reply, res, status);
  }
};

describe.each(hosts)('on %s', (_name, host) => {
  describe('a failure travels outward', () => {
    describe.each(failing)('when the code below %s', (_how, fail) => {
      test.each([
        ['as the handler', (chain) => chain.then(fail)],
        ['as middleware', (chain) => chain.append(fromExpress(fail)).then(ok)],
      ])('%s, each wrapper above sees it and the host gets it once', async (_where, finish) => {
        const { tag, expectEvents } = recorder();
        const site = await serve(host, finish(new Chain(tag('a'), pass, tag('b'))));
        await site.get('/').expect(500);
        await expectEvents('a in', 'b in', 'b failed boom', 'a failed boom');
        expect(site.errors()).toEqual([boom]);
      });

      test('a wrapper that catches it keeps it from the host, even if it answers later', async () => {
        const site = await serve(host, new Chain(catching(502), pass).then(fail));
        await site.get('/').expect(502);
        expect(site.errors()).toEqual([]);
      });

      test('fromExpressError handles it', async () => {
        const handler = (error, _req, res, _next) => setImmediate(reply, res, 502, error.message);
        const site = await serve(host, new Chain(fromExpressError(handler)).then(fail));
        await site.get('/').expect(502, 'boom');
        expect(site.errors()).toEqual([]);
      });
    });

    describe.each([undefined, null, false, 0, ''])('a guard that fails with %p', (value) => {
      const raise = () => {
        throw value;
      };
      test.each([
        ['rejecting wrapper', () => () => Promise.reject(value)],
        ['throwing wrapper', () => raise],
        ['rejecting middleware', fromExpress(() => Promise.reject(value))],
        ['throwing middleware', fromExpress(raise)],
      ])('gives 500 and never opens: %s', async (_kind, guard) => {
        const { handler, events } = recorder();
        const site = await serve(host, new Chain(guard).then(handler));
        await site.get('/').expect(500);
        expect(events).toEqual([]);
        expect(site.errors()).toEqual([expect.any(Error)]);
      });
    });

    test('a falsy rejection after the response has ended is an Error too', async () => {
      const rejects = (next) => async (req, res) => {
        await next(req, res);
        await Promise.reject();
      };
      const { tag, expectEvents } = recorder();
      for (const above of [awaiting, tag('a')]) {
        const site = await serve(host, new Chain(above, awaiting, rejects).then(ok));
        await site.get('/').expect(200);
        expect(site.errors()).toEqual([expect.any(Error)]);
      }
      await expectEvents('a in', expect.stringMatching('^a failed .*undefined'));
    });

    test('a failure in after-code reaches the host', async () => {
      const after = (next) => async (req, res) => {
        await next(req, res);
        explode();
      };
      const site = await serve(host, new Chain(awaiting, after).then(ok));
      await site.get('/').expect(200);
      expect(site.errors()).toEqual([boom]);
    });

    test('what a fromExpressError handler passes on or throws goes outward', async () => {
      const second = new Error('second');
      const chain = new Chain(
        fromExpressError(async (error, _req, _res, _next) => Promise.reject(error)),
        fromExpressError((_error, _req, _res, next) => next(second)),
      );
      const site = await serve(host, chain.then(explode));
      await site.get('/').expect(500);
      expect(site.errors()).toEqual([second]);
    });

    test('failures cross adapters and chains that were composed by hand', async () => {
      const { tag, expectEvents } = recorder();
      const byHand = (next) => tag('b')(fromExpress((_q, _s, go) => setImmediate(go))(next));
      const asWrapper = (next) => new Chain(tag('c')).then(next);
      const chain = new Chain(tag('a'), byHand, asWrapper, tag('d'));
      const site = await serve(
        host,
        chain.then(() => turn().then(explode)),
      );
      await site.get('/').expect(500);
      const failed = [...'dcba'].map((name) => `${name} failed boom`);
      await expectEvents('a in', 'b in', 'c in', 'd in', ...failed);
      expect(site.errors()).toEqual([boom]);
    });
  });

  describe('no error is lost', () => {
    describe.each(careless)('a wrapper that %s', (_how, wrapper) => {
      test.each(failing)(
        'gets the failure to the host when the handler %s',
        async (_what, fail) => {
          const { tag, expectEvents } = recorder();
          const site = await serve(host, new Chain(tag('a'), compose(wrapper, pass)).then(fail));
          await site.get('/').expect(500);
          await expectEvents('a in', 'a failed boom');
          expect(site.errors()).toEqual([boom]);
        },
      );
    });

    test('a wrapper that awaits next only after the failure has passed it by still sees it', async () => {
      const seen = latch();
      const slow = (next) => async (req, res) => {
        const done = next(req, res);
        await once(res, 'close');
        try {
          await done;
        } catch (error) {
          seen.open(error);
          throw error;
        }
      };
      const site = await serve(
        host,
        new Chain(slow).then(() => turn().then(explode)),
      );
      await site.get('/').expect(500);
      expect([await seen, site.errors()]).toEqual([boom, [boom]]);
    });

    test('a wrapper that drops next and waits for the response does not hang', async () => {
      const waits = (next) => async (req, res) => {
        next(req, res);
        await once(res, 'close');
      };
      const site = await serve(
        host,
        new Chain(waits).then(() => turn().then(explode)),
      );
      await site.get('/').expect(500);
      expect(site.errors()).toEqual([boom]);
    });

    test.each([
      [
        'awaits next only later',
        (next) => async (req, res) => {
          const done = next(req, res);
          await turn();
          await turn();
          await done.catch(() => reply(res, 502));
        },
      ],
      [
        'attaches then and catch, and returns nothing',
        (next) => (req, res) => {
          next(req, res)
            .then(explode)
            .catch(() => reply(res, 502));
        },
      ],
    ])('a wrapper that %s still handles the failure', async (_how, wrapper) => {
      const site = await serve(
        host,
        new Chain(wrapper).then(async () => explode()),
      );
      await site.get('/').expect(502);
      expect(site.errors()).toEqual([]);
    });

    test('a failure in work that a wrapper gave up on becomes a warning that carries it', async () => {
      const late = latch();
      const race = (next) => (req, res) =>
        Promise.race([next(req, res), turn().then(() => reply(res, 503))]);
      const site = await serve(
        host,
        new Chain(race).then(() => late.then(explode)),
      );
      await site.get('/').expect(503);
      late.open();
      expect(await nextWarning()).toMatchObject({ code: 'CHAINWARE_UNHANDLED_ERROR', cause: boom });
      expect(site.errors()).toEqual([]);
    });

    test('next(err) after the wrappers have resumed still reaches the host', async () => {
      const { tag, expectEvents } = recorder();
      let fail;
      const handler = (_req, res, next) => {
        fail = next;
        res.end();
      };
      const site = await serve(host, new Chain(tag('a')).then(handler));
      await site.get('/').expect(200);
      await expectEvents('a in', 'a out 200');
      fail(boom);
      await turn();
      expect(site.errors()).toEqual([boom]);
    });

    test('next(err) after a hang-up still reaches the host', async () => {
      const { tag, expectEvents } = recorder();
      let fail;
      const site = await serve(
        host,
        new Chain(tag('a')).then((_q, _s, next) => ((fail = next), 0)),
      );
      const hangUp = dial(site);
      await until(() => fail);
      hangUp();
      await expectEvents('a in', 'a out 200');
      fail(boom);
      await turn();
      expect(site.errors()).toEqual([boom]);
    });

    test.each([
      ['next()', () => []],
      ['next(error)', () => [boom]],
      ['next(req)', (req) => [req]],
      ['next(req, null)', (req) => [req, null]],
      ['next(null)', () => [null]],
    ])('%s from a wrapper says what to write', async (_call, given) => {
      const site = await serve(host, new Chain((next) => (req) => next(...given(req))).then(ok));
      await site.get('/').expect(500);
      expect(site.errors()[0].message).toMatch('call next(req, res)');
    });

    test('a factory that start-up cannot recognise fails the request and does not hang it', async () => {
      const factory = () => (inner) => (req, res) => inner(req, res);
      const site = await serve(host, new Chain(factory).then(ok));
      await site.get('/').expect(500);
      expect(site.errors()[0].message).toMatch('uncalled factory');
    });
  });
});

describe.each(frameworks)('with the error handlers of %s', (_name, host) => {
  test('the host takes one failure, and a second becomes a warning', async () => {
    const second = new Error('second');
    const handler = (_req, _res, next) => {
      next(boom);
      throw second;
    };
    const site = await serve(host, new Chain(awaiting).then(handler));
    await site.get('/').expect(500);
    expect(site.errors()).toEqual([boom]);
    expect((await nextWarning()).cause).toBe(second);
  });

  test('a failure that comes second is reported once, also through adapted middleware', async () => {
    const second = new Error('second');
    const slowToFail = (next) => async (req, res) => {
      await next(req, res);
      await turn();
      await turn();
      throw second;
    };
    const handler = (_req, res, next) => void (res.end(), setImmediate(next, boom));
    const chain = new Chain(
      fromExpress((_req, _res, next) => next()),
      slowToFail,
    );
    const site = await serve(host, chain.then(handler));
    await site.get('/').expect(200);
    expect([(await nextWarning()).cause, site.errors()]).toEqual([second, [boom]]);
  });

  test.each(['route', 'router'])('a wrapper that throws %p does not open', async (value) => {
    const guard = () => () => Promise.reject(value);
    await (await serve(host, toExpress(guard), ok)).get('/').expect(500);
  });

  test('a fromExpressError handler that calls next() moves on, but never past a failed guard', async () => {
    const forgive = new Chain(fromExpressError((_error, _req, _res, next) => next()));
    await (await serve(host, forgive.then(explode), ok)).get('/').expect(200);
    await (await serve(host, toExpress(forgive), explode, bubbleErrors(), ok)).get('/').expect(200);
    const site = await serve(host, toExpress(forgive.append(() => explode)), ok);
    await site.get('/').expect(500);
    expect(site.errors()).toEqual([boom]);
  });

  describe.each([failing[0], failing[4]])('bubbleErrors, when a later route %s', (_how, fail) => {
    test('hands the error to the mounted wrappers, innermost first, then to the next handler', async () => {
      const { tag, expectEvents } = recorder();
      const [a, b] = [toExpress(tag('a')), toExpress(tag('b'))];
      const plain = toExpress(fromExpress((_req, _res, next) => next()));
      const site = await serve(host, a, plain, b, fail, bubbleErrors(), bubbleErrors());
      await site.get('/').expect(500, 'host');
      await expectEvents('a in', 'b in', 'b failed boom', 'a failed boom');
      expect(site.errors()).toEqual([boom]);
    });

    test('stops at the wrapper that handles it', async () => {
      const { tag, expectEvents } = recorder();
      const site = await serve(
        host,
        toExpress(tag('a')),
        toExpress(catching(502)),
        fail,
        bubbleErrors(),
      );
      await site.get('/').expect(502);
      await expectEvents('a in', 'a out 502');
      expect(site.errors()).toEqual([]);
    });

    test('without it, the wrappers see only the status', async () => {
      const { tag, expectEvents } = recorder();
      await (await serve(host, toExpress(tag('a')), fail)).get('/').expect(500);
      await expectEvents('a in', 'a out 500');
    });

    test('a retry cannot resume the host past the guard that failed', async () => {
      const retry = (next) => async (req, res) => {
        try {
          await next(req, res);
        } catch {
          await next(req, res);
        }
      };
      const site = await serve(host, toExpress(retry), fail, bubbleErrors(), ok);
      await site.get('/').expect(500);
      expect(site.errors()).toEqual([boom]);
      expect((await nextWarning()).code).toBe('CHAINWARE_REPEATED_NEXT');
    });
  });

  test('bubbleErrors passes an error on when no wrapper is waiting', async () => {
    const site = await serve(host, explode, bubbleErrors());
    await site.get('/').expect(500);
    expect(site.errors()).toEqual([boom]);
  });
});

describe.each(expresses)('failures sent to req.next on %s', (_name, express) => {
  describe.each([
    ['sendFile', 404, (res) => res.sendFile(`${__dirname}/missing`)],
    ['render', 500, (res) => res.render('missing')],
    ['format', 406, (res) => res.format({})],
  ])('res.%s', (_method, status, use) => {
    test.each([
      ['a handler', (chain) => chain.then((_req, res) => use(res))],
      ['a wrapper', (chain) => chain.append(() => (_req, res) => use(res)).then(ok)],
      ['a router', (chain) => chain.then(express.Router().get('/', (_req, res) => use(res)))],
    ])('in %s fails the wrapper above', async (_where, finish) => {
      const { tag, events } = recorder();
      const site = await serve(express, finish(new Chain(tag('a'))));
      await site.get('/').expect(status);
      expect(events).toEqual(['a in', expect.stringMatching(/^a failed/)]);
      expect(site.errors()).toHaveLength(1);
    });
  });

  test('one is not lost if the wrapper goes on to call next, and is answered at once', async () => {
    const heedless = (next) => (req, res) => {
      res.format({});
      next(req, res);
    };
    const site = await serve(express, new Chain(heedless).then(ok));
    await site.get('/');
    expect(site.errors()).toMatchObject([{ status: 406 }]);
  });

  test('a guard whose sendFile falls through does not open', async () => {
    const guard = () => (_req, res) => res.sendFile(__dirname);
    await (await serve(express, toExpress(guard), ok)).get('/').expect(404);
  });
});

describe('with no host', () => {
  test.each([
    [{ status: 404 }, 404, 'Not Found'],
    [{ statusCode: 429 }, 429, 'Too Many Requests'],
    [{ status: 503 }, 503, 'Service Unavailable'],
    [{ status: 200 }, 500, 'Internal Server Error'],
    [{ status: '404' }, 500, 'Internal Server Error'],
  ])('an error with %j gives %i and no internal text', async (fields, status, text) => {
    const handler = (_req, res) => {
      res.setHeader('Content-Encoding', 'gzip');
      throw Object.assign(new Error('secret'), fields);
    };
    const site = await serve(undefined, new Chain().then(handler));
    await site.get('/').expect(status, text);
    expect(site.errors()).toHaveLength(status >= 500 ? 1 : 0);
  });

  test('falling through gives 404', async () => {
    await (await listen(new Chain(pass).then((_q, _s, next) => next()))).get('/').expect(404);
    await (await listen(toExpress(pass))).get('/').expect(404);
  });

  test('a failure after the first byte breaks the connection', async () => {
    const handler = async (_req, res) => {
      res.write('part');
      await turn();
      explode();
    };
    const site = await listen(new Chain().then(handler));
    await expect(site.get('/')).rejects.toThrow();
    expect((await nextWarning()).cause).toBe(boom);
  });
});

test('a request that was failed by a next(error) from a callback starts no further layer', async () => {
  const [callbacks, handler] = [[], jest.fn()];
  const connectStyle = (next) => (req, res) =>
    void callbacks.push((error) => (error ? next(error) : next(req, res)));
  const site = await serve(express5, new Chain(connectStyle).then(handler));
  const replies = Promise.all([site.get('/').expect(500), site.get('/').expect(500)]);
  await until(() => callbacks.length === 2);
  callbacks[0](boom);
  callbacks[1]();
  await replies;
  callbacks[1]();
  expect(handler).not.toHaveBeenCalled();
});

test('a dropped promise that adopts next fails its request, where native code prints over three lines, as on Bun', async () => {
  const { toString } = Function.prototype;
  const spy = jest.spyOn(Function.prototype, 'toString').mockImplementation(function () {
    return toString.call(this).replace('{ [native code] }', '{\n    [native code]\n}');
  });
  afterTest(() => spy.mockRestore());
  const drops = (next) => (req, res) => void Promise.resolve().then(() => next(req, res));
  const site = await serve(express5, new Chain(drops).then(explode));
  await site.get('/').expect(500);
  expect(site.errors()).toEqual([boom]);
});
