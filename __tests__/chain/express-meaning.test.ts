import { Chain, fromExpress, toExpress, when } from 'chainware';
import connect from 'connect';
import { AsyncLocalStorage } from 'node:async_hooks';
import { dial, expresses, frameworks, hosts, listen, serve } from '../helpers/hosts';
import { nextWarning } from '../helpers/process';
import { turn, until } from '../helpers/wait';
import { awaiting, boom, explode, ok, pass, recorder, reply } from '../helpers/wrappers';

const signal = (value) => (_req, _res, next) => next(value);

describe.each(hosts)('Express keeps its meaning on %s', (_name, host) => {
  test("middleware's second next() does not run the rest twice, and warns", async () => {
    const { handler, expectEvents } = recorder();
    function twice(_req, _res, next) {
      next();
      next();
    }
    await (await serve(host, new Chain(fromExpress(twice)).then(handler))).get('/').expect(200);
    await expectEvents('handler');
    expect((await nextWarning()).message).toMatch('twice called next()');
  });

  test('a second next() cannot skip a guard that is still deciding', async () => {
    const twice = (_req, _res, next) => void (next(), next());
    const guard = (_req, res) => setImmediate(reply, res, 401);
    await (await serve(host, new Chain(fromExpress([twice, guard])).then(ok))).get('/').expect(401);
    await nextWarning();
  });

  test('a Go-style wrapper may call next again, to retry', async () => {
    const retry = (next) => async (req, res) => {
      for (;;) {
        try {
          return await next(req, res);
        } catch {
          await turn();
        }
      }
    };
    let attempts = 0;
    const flaky = (_req, res, next) => (++attempts < 3 ? setImmediate(next, boom) : res.end('ok'));
    const site = await serve(host, new Chain(retry, fromExpress(signal()), pass).then(flaky));
    await site.get('/').expect(200, 'ok');
    expect([attempts, site.errors()]).toEqual([3, []]);
  });

  test('then takes a Connect app, and an object with handle', async () => {
    const app = connect().use('/in', (req, res) => res.end(req.url));
    await (await serve(host, new Chain(pass).then(app))).get('/in/x').expect('/x');
    const object = {
      text: 'mine',
      handle(_req, res) {
        res.end(this.text);
      },
    };
    await (await serve(host, new Chain(pass).then(object))).get('/').expect('mine');
  });
});

describe.each(frameworks)('Express keeps its meaning on %s', (_name, host) => {
  test.each([
    ['handles the error and goes on', (_error, _req, _res, next) => next()],
    ['answers', (_error, _req, res, _next) => reply(res, 418)],
    ['passes the error on', (error, _req, _res, next) => next(error)],
    ['throws', (_error, _req, _res, _next) => explode()],
  ])(
    'a list whose middle error handler %s runs the same bundled as mounted',
    async (_how, onError) => {
      const outcome = async (mount, path) => {
        const calls = [];
        const step = (name) => (req, _res, next) => {
          calls.push(name);
          next(req.url === `/${name}` ? new Error(name) : undefined);
        };
        const middle = (error, req, res, next) => {
          calls.push(`caught ${error.message}`);
          onError(error, req, res, next);
        };
        const site = await serve(host, ...mount([step('a'), [step('b'), [middle]], step('c')]), ok);
        const { status, text } = await site.get(path);
        return { status, text, calls, errors: site.errors().map(String) };
      };
      for (const path of ['/', '/a', '/b', '/c']) {
        const native = await outcome((list) => list.flat(2), path);
        expect(await outcome((list) => [toExpress(fromExpress(list))], path)).toEqual(native);
      }
    },
  );

  test("a list's error handler sees nothing from outside the list", async () => {
    const list = fromExpress([signal(), (_error, _req, res, _next) => reply(res, 418)]);
    await (await serve(host, new Chain(fromExpress(explode), list).then(ok))).get('/').expect(500);
    await (await serve(host, new Chain(list).then(explode))).get('/').expect(500);
  });

  test('list.map(fromExpress) works', async () => {
    const chain = new Chain(...[signal(), signal()].map(fromExpress));
    await (await serve(host, chain.then(ok))).get('/').expect(200);
  });

  test("a wrapper's second next cannot skip a later guard of the host", async () => {
    const twice = (next) => (req, res) => Promise.all([next(req, res), next(req, res)]);
    const guard = (_req, res) => setImmediate(reply, res, 401);
    await (await serve(host, toExpress(twice), guard, ok)).get('/').expect(401);
    expect((await nextWarning()).message).toMatch('chain.then(router)');
  });

  test('AsyncLocalStorage reaches later routes and error handlers, and stays out of after-code', async () => {
    const storage = new AsyncLocalStorage();
    const seen = [];
    const look = (next) => async (req, res) => {
      try {
        await next(req, res);
      } finally {
        seen.push(storage.getStore());
      }
    };
    const enter = fromExpress((req, _res, next) => storage.run(req.url, next));
    const chain = new Chain(look, enter, awaiting);
    const show = (_req, res) => res.end(storage.getStore());
    const showError = (_error, req, res, _next) => show(req, res);
    await (await serve(host, toExpress(chain), show)).get('/a').expect('/a');
    await (await serve(host, chain.then(explode), showError)).get('/b').expect('/b');
    await until(() => seen.length === 2);
    expect(seen).toEqual([undefined, undefined]);
  });
});

describe.each(expresses)('Express keeps its meaning on %s', (_name, express) => {
  test.each([
    ['then', (chain) => [chain.then(explode)]],
    ['toExpress', (chain) => [toExpress(chain), explode]],
  ])("with %s, next('route') reaches the host and is no error", async (_how, finish) => {
    const { tag, expectEvents } = recorder();
    const app = express();
    app.get(
      '/',
      ...finish(
        new Chain(
          tag('a'),
          when(() => true, fromExpress(signal('route'))),
          tag('b'),
        ),
      ),
    );
    app.get('/', (_req, res) => setImmediate(reply, res, 202));
    await (await listen(app)).get('/').expect(202);
    await expectEvents('a in', 'a out 202');
  });

  test("next('router') leaves the router and is no error", async () => {
    const { tag, expectEvents } = recorder();
    const router = express.Router();
    router.use(toExpress(new Chain(tag('a'), fromExpress(signal('router')))), explode);
    await (await serve(express, router, ok)).get('/').expect(200);
    await expectEvents('a in', 'a out 200');
  });

  test("under use, next('route') skips no guard, just as in Express", async () => {
    const guard = () => (_req, res) => reply(res, 401);
    const guarded = toExpress(new Chain(fromExpress(signal('route')), guard));
    for (const mounted of [guarded, toExpress(fromExpress(guarded))]) {
      const app = express().get('/', signal()).use(mounted, ok);
      await (await listen(app)).get('/').expect(401);
    }
  });

  test("nor does a branch's next('route') after the client has hung up", async () => {
    const { events, handler, expectEvents } = recorder();
    const slow = (_req, res, next) =>
      void (events.push('slow'), res.on('close', () => setImmediate(next)));
    const guard = () => () => void events.push('guard');
    const chain = new Chain(
      fromExpress(slow),
      when(() => true, fromExpress(signal('route'))),
      guard,
    );
    const hangUp = dial(await serve(express, toExpress(chain), handler));
    await expectEvents('slow');
    hangUp();
    await expectEvents('slow', 'guard');
  });

  test('params, baseUrl and url are what they would be without us', async () => {
    const show = (req, res) => res.json([req.params, req.baseUrl, req.url]);
    const router = express.Router({ mergeParams: true }).get('/books/:book', show);
    const app = express().use('/shops/:shop', new Chain(awaiting).then(router)).use(show);
    const site = await listen(app);
    await site.get('/shops/1/books/2').expect([{ shop: '1', book: '2' }, '/shops/1', '/books/2']);
    await site.get('/shops/1/other').expect([{}, '', '/shops/1/other']);
  });

  test('a sub-app inherits from its parent, which gets its own prototypes back', async () => {
    const show = (req, res) => res.json([req.app.get('name'), req.shop, req.ip]);
    const sub = express().set('name', 'sub').get('/sub', show);
    const app = express().set('name', 'main').set('trust proxy', true);
    app.request.shop = 'books';
    const site = await listen(app.use(new Chain(awaiting).then(sub)).use(show));
    await site.get('/sub').set('X-Forwarded-For', '::2').expect(['sub', 'books', '::2']);
    await site.get('/other').set('X-Forwarded-For', '::2').expect(['main', 'books', '::2']);
  });

  test('the host gets its own req.next back', async () => {
    const same = [];
    const before = (req, res, next) => {
      const own = req.next;
      req.check = () => same.push(req.next === own);
      res.on('close', () => setImmediate(req.check));
      next();
    };
    const route = (req, _res, next) => void (req.check(), next());
    const onError = (error, req, _res, next) => void (req.check(), next(error));
    const chain = new Chain(awaiting);
    await (await serve(express, before, toExpress(chain), route, chain.then(ok))).get('/');
    await (await serve(express, before, chain.then(explode), onError)).get('/');
    await until(() => same.length === 4);
    expect(same).toEqual([true, true, true, true]);
  });

  test("a list's error handler gets its res.sendFile failure, as when mounted directly", async () => {
    const list = [
      (_req, res) => res.sendFile(`${__dirname}/missing`),
      (_error, _req, res, _next) => reply(res, 418),
    ];
    await (await serve(express, toExpress(fromExpress(list)))).get('/').expect(418);
  });
});
