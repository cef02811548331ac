import {
  annotate,
  Chain,
  fromExpress,
  fromExpressError,
  listRoutes,
  provide,
  withFields,
} from 'chainware';
import { cache } from 'chainware/wrappers';
import connect from 'connect';
import { expresses, hosts, listen, serve } from '../helpers/hosts';
import { turn } from '../helpers/wait';
import { boom, explode, ok, reply } from '../helpers/wrappers';

const onward = (_req, _res, next) => next();

describe.each(expresses)('on %s', (_name, express) => {
  test('on registers ordinary routes, whose handlers have the fields and the params', async () => {
    const methods = ['get', 'post', 'put', 'patch', 'delete', 'head', 'options', 'all'];
    const router = express.Router();
    let routes = new Chain(provide('user', () => 'ann')).on(router);
    for (const method of methods) {
      routes = routes[method](`/${method}/:id`, (req, res) =>
        res.set('Seen', req.user + req.params.id).end(),
      );
    }
    const app = express().use('/in', router);
    const site = await listen(app);
    for (const method of methods) {
      await site[method === 'all' ? 'put' : method](`/in/${method}/7`).expect('Seen', 'ann7');
    }
    await site.post('/in/get/7').expect(404);
    expect(listRoutes(app).map(({ method }) => method.toLowerCase())).toEqual(methods);
  });

  test("a handler's next('route') and rejection reach Express", async () => {
    const app = express().set('env', 'test');
    new Chain()
      .on(app)
      .get(['/a', /b/], (_req, _res, next) => next('route'))
      .get('/a', () => Promise.reject({ status: 418 }));
    await (await listen(app)).get('/a').expect(418);
  });

  test('on refuses mistakes at start-up', () => {
    const routes = new Chain().on(express());
    expect(() => routes.get('/')).toThrow('needs a handler');
    expect(() => routes.get(ok)).toThrow('takes a path first');
    expect(() => new Chain().on(connect())).toThrow('needs an Express app or Router');
  });

  test('withFields sets what Express has a getter for', async () => {
    const chain = new Chain(
      (next) => (req, res) => next(withFields(req, { ip: 'a', query: 1 }), res),
    );
    const site = await serve(
      express,
      chain.then((req, res) => res.json([req.ip, req.query])),
    );
    await site.get('/').expect(['a', 1]);
  });

  test('annotated middleware is middleware, and keeps its arity and its methods', async () => {
    const original = Object.assign((req, res, next) => (req.query.ok ? next() : reply(res, 401)), {
      reset: ok,
    });
    const guard = annotate(original, { name: 'login', tags: ['auth'] });
    const onError = annotate((_error, _req, res, _next) => reply(res, 418), { name: 'teapot' });
    const loose = annotate((...args) => args[2](), { name: 'loose' });
    const site = await listen(express().use(loose).get('/', guard, explode).use(onError));
    await site.get('/').expect(401);
    await site.get('/?ok=1').expect(418);
    expect([guard.name, guard.reset, original.name]).toEqual(['login', ok, '']);
  });

  test('middleware tagged auth makes a request personal, and brings its tags into a chain', async () => {
    const guard = annotate(onward, { name: 'login', tags: ['auth'] });
    const cached = new Chain(cache({ ttlMs: 60_000 }));
    const site = await serve(
      express,
      guard,
      cached.then((req, res) => res.send(req.get('team'))),
    );
    for (const team of ['red', 'blue']) await site.get('/').set('team', team).expect(team);
    expect(() => cached.append(fromExpress([onward, guard]))).toThrow('must come after');
    const late = annotate(onward, { name: 'late', after: ['auth'] });
    expect(() => fromExpress([late, guard])).toThrow('Move login before');
  });
});

describe.each(hosts)('fromExpressError with an array, on %s', (_name, host) => {
  test("runs the handlers in Express's order", async () => {
    const seen = [];
    const note = (name) => async (error, _req, _res, next) => (
      seen.push(name),
      await turn(),
      next(error)
    );
    const answer = (error, _req, res, _next) => reply(res, 418, error.message);
    const chain = new Chain(fromExpressError([note('a'), [note('b'), answer], note('never')]));
    await (await serve(host, chain.then(explode))).get('/').expect(418, 'boom');
    const site = await serve(host, new Chain(fromExpressError([note('c')])).then(explode));
    await site.get('/').expect(500);
    expect([seen, site.errors()]).toEqual([['a', 'b', 'c'], [boom]]);
  });
});

test('each mistake with error handlers points to a form that works', () => {
  const onError = (error, _req, _res, next) => next(error);
  expect(() => fromExpress([onError, onError])).toThrow(
    'fromExpressError(), which takes one or an array',
  );
  expect(() => fromExpressError(onError, onError)).toThrow('fromExpressError([a, b])');
  expect(() => fromExpressError([onError, onward])).toThrow(/item 2 .*onward.* four parameters/);
});
