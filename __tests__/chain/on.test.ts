import { annotate, assertGuarded, Chain, fromExpress, listRoutes, toExpress } from 'chainware';
import { apiKey, authorize, classic, recover } from 'chainware/wrappers';
import connect from 'connect';
import asyncHandler from 'express-async-handler';
import { body } from 'express-validator';
import { METHODS } from 'node:http';
import { expresses, listen, serve } from '../helpers/hosts';
import { takeWarnings } from '../helpers/process';
import { until } from '../helpers/wait';
import { boom, explode, ok, pass, recorder, reply } from '../helpers/wrappers';

const onward = (_req, _res, next) => next();
const forgive = (_error, _req, _res, next) => next();
const teapot = (_error, _req, res, _next) => reply(res, 418);
const badJson = (site, path) => site.post(path).type('json').send('{');

function counted() {
  const verify = jest.fn((key) => key);
  return { verify, auth: new Chain(apiKey({ verify })) };
}

describe.each(expresses)('on %s', (_name, express) => {
  test('on has each HTTP method that the router has', async () => {
    const router = express.Router();
    const routes = new Chain(pass).on(router);
    const has = (target) => METHODS.filter((name) => target[name.toLowerCase()]);
    expect(has(routes)).toEqual(has(router));
    routes.propfind('/', ok);
    await (await serve(express, router)).propfind('/').expect('ok');
  });

  test('route runs the chain once, around all the steps of a method', async () => {
    const { verify, auth } = counted();
    const app = express();
    new Chain(recover({ onError() {} }))
      .extend(auth)
      .on(app)
      .route('/:id')
      .all(onward)
      .get((req, res) => res.json([req.user, req.params.id]))
      .post(explode)
      .put(onward);
    const site = await listen(app);
    await site.get('/7').expect(401);
    await site.get('/7').set('X-API-Key', 'k').expect(['k', '7']);
    await site
      .post('/7')
      .set('X-API-Key', 'k')
      .expect(500)
      .expect('Content-Type', /problem/);
    await site.put('/7').set('X-API-Key', 'k').expect(404);
    expect(verify).toHaveBeenCalledTimes(3);
    expect(listRoutes(app).map(({ method }) => method)).toEqual(['GET', 'POST', 'PUT', 'ALL']);
    assertGuarded(app);
  });

  test.each(['get', 'use'])(
    '%s takes 1,000 steps before the handler, and no more',
    async (method) => {
      const app = express();
      const mount = (count) => new Chain().on(app)[method]('/', Array(count).fill(onward), ok);
      expect(() => mount(1001)).toThrow(/1001 layers .* 1,000/);
      mount(1000);
      await (await listen(app)).get('/').expect('ok');
    },
  );

  test('a step with no parameters, or two, is middleware', async () => {
    const app = express();
    new Chain()
      .on(app)
      .get(
        '/async',
        asyncHandler(async (_req, _res, next) => next()),
        (...args) => args[2](),
        ok,
      )
      .get('/two', (_req, res) => reply(res, 202), ok);
    const site = await listen(app);
    await site.get('/async').expect('ok');
    await site.get('/two').expect(202);
  });

  test.each([
    ['an uncalled body', body],
    [
      'a factory of two parameters',
      (_role, _options) =>
        (...args) =>
          args[2](),
    ],
    ['a factory with a default', (_options = {}) => onward],
    ['a wrapper with a second parameter', (next, _options) => (req, res) => next(req, res)],
    [
      'a wrapper written as (...args)',
      (...args) =>
        (req, res) =>
          args[0](req, res),
    ],
  ])('%s fails the request with the cure, and lets nobody by', async (_what, step) => {
    const [router, handler] = [express.Router(), jest.fn(ok)];
    new Chain().on(router).get('/', step, handler);
    const site = await serve(express, router);
    await site.get('/').expect(500);
    expect(site.errors()[0].message).toMatch(/If it is a factory, call it.*new Chain/);
    expect(handler).not.toHaveBeenCalled();
  });

  test('no message advises calling what is no factory', () => {
    const routes = new Chain().on(express());
    expect(() => routes.get('/', (req) => req.user, ok)).toThrow(/returned undefined[^]*\.\.\.\.$/);
    expect(() => routes.get('/', (_role) => onward, ok)).toThrow('and pass what it returns');
    expect(() => routes.get('/', pass, teapot, ok)).toThrow('Put it after the handler');
    expect(() => new Chain().on(connect())).toThrow('toExpress(chain)');
  });

  test('an error handler in a use list gets an earlier failure, and none from its own chain', async () => {
    const app = express().set('env', 'test').use(express.json());
    counted().auth.on(app).use('/api', express.Router(), teapot);
    new Chain(() => explode).on(app).use('/broken', ok, teapot);
    const site = await listen(app);
    await badJson(site, '/api').expect(418);
    await site.get('/broken').expect(500);
  });

  test('an error handler that forgives leads into the chain, and into each wrapper among the steps', async () => {
    const app = express().use(express.json());
    const { auth } = counted();
    auth.on(app).use('/chain', explode, forgive, ok).use('/last', explode, forgive);
    new Chain().on(app).use('/step', auth, explode, forgive, ok);
    auth.on(app).use('/alone', forgive);
    const site = await listen(app.use(ok));
    for (const path of ['/chain', '/last', '/step', '/alone']) {
      await badJson(site, path).expect(401);
      await badJson(site, path).set('X-API-Key', 'k').expect('ok');
    }
    await site.get('/alone').expect('ok');
  });

  test("next('route') in a use list skips nothing", async () => {
    const app = express();
    new Chain(pass).on(app).use((_req, _res, next) => next('route'), pass, ok);
    await (await listen(app)).get('/').expect('ok');
  });

  test.each(['use', 'group'])('%s mounts a sub-app at start-up', (method) => {
    const [app, sub, mounted] = [express().set('title', 'Books'), express(), jest.fn()];
    new Chain(pass).on(app)[method]('/admin', sub.on('mount', mounted));
    expect([sub.mountpath, sub.path(), sub.get('title')]).toEqual(['/admin', '/admin', 'Books']);
    expect(sub.parent).toBe(app);
    expect(mounted).toHaveBeenCalledTimes(1);
  });

  test('a derived stack as the first step runs its base once', async () => {
    const { verify, auth } = counted();
    const admin = auth.append(authorize((user) => user === 'root'));
    const app = express();
    auth.on(app).get('/', admin, ok);
    const site = await listen(app);
    await site.get('/').set('X-API-Key', 'ann').expect(403);
    await site.get('/').set('X-API-Key', 'root').expect('ok');
    expect(verify).toHaveBeenCalledTimes(2);
    expect(listRoutes(app)[0].before.map(({ name }) => name)).toEqual(['apiKey', 'authorize']);
  });

  test.each([
    [
      'two Routers at one path',
      (stack, app, router) =>
        stack.on(app).use('/api', express.Router()).use('/api', router.get('/', ok)),
    ],
    [
      'a Router and its route',
      (stack, app, router) => (
        stack.on(app).use('/api', router),
        stack.append(pass).on(router).get('/', ok)
      ),
    ],
    [
      'the app and a route',
      (stack, app) =>
        new Chain(pass)
          .extend(stack)
          .on(app.use(toExpress(stack)))
          .get('/api', ok),
    ],
    [
      'then, twice',
      (stack, app, router) =>
        app.use('/api', stack.then(express.Router()), stack.then(router.get('/', ok))),
    ],
    ['a later step', (stack, app) => stack.on(app).get('/api', onward, stack, ok)],
  ])('a stack that runs twice, for %s, warns once and logs once', async (_where, mount) => {
    const [entries, app, limit] = [[], express(), jest.fn(onward)];
    mount(
      classic({ log: (entry) => entries.push(entry) }).append(fromExpress(limit)),
      app,
      express.Router(),
    );
    const site = await listen(app);
    for (let i = 0; i < 2; i++) await site.get('/api').expect('ok');
    await until(() => entries.length >= 2);
    expect([entries.length, limit.mock.calls.length]).toEqual([2, 4]);
    expect(takeWarnings()).toMatchObject([
      { code: 'CHAINWARE_STACK_RUNS_TWICE', message: expect.stringContaining('group()') },
    ]);
  });

  test('a wrapper among the steps sees a failure before the error handler does', async () => {
    const { tag, expectEvents } = recorder();
    const app = express();
    new Chain(tag('chain'))
      .on(app)
      .get('/', annotate(tag('step'), { name: 'step' }), explode, teapot);
    await (await listen(app)).get('/').expect(418);
    await expectEvents('chain in', 'step in', `step failed ${boom.message}`, 'chain out 418');
  });
});
