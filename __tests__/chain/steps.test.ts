import {
  annotate,
  assertGuarded,
  Chain,
  fromExpress,
  listRoutes,
  provide,
  toExpress,
  when,
} from 'chainware';
import { apiKey, cache, explain, logger, recover, timeout } from 'chainware/wrappers';
import cors from 'cors';
import { rateLimit } from 'express-rate-limit';
import { body, checkSchema, matchedData, validationResult } from 'express-validator';
import multer from 'multer';
import { Passport } from 'passport';
import { Strategy } from 'passport-http-bearer';
import { expresses, hosts, listen, serve } from '../helpers/hosts';
import { takeWarnings } from '../helpers/process';
import { latch, settle, until } from '../helpers/wait';
import { boom, explode, ok, pass, recorder, reply } from '../helpers/wrappers';

const onward = (_req, _res, next) => next();
const guard = annotate((_req, res, _next) => reply(res, 401), { name: 'login', tags: ['auth'] });

describe.each(expresses)('steps on %s', (_name, express) => {
  test('wrappers, chains, middleware and arrays run in order, for their own route alone', async () => {
    const { tag, events, handler, expectEvents } = recorder();
    const note = (name) => (_req, _res, next) => (events.push(name), next());
    const app = express();
    new Chain(tag('a'))
      .on(app)
      .get('/', tag('b'), note('c'), [note('d'), [tag('e')]], new Chain(tag('f')), [
        note('g'),
        handler,
      ])
      .get('/plain', handler);
    const site = await listen(app);
    await site.get('/').expect('ok');
    await expectEvents(
      ...'a in,b in,c,d,e in,f in,g,handler,f out 200,e out 200,b out 200,a out 200'.split(','),
    );
    events.length = 0;
    await site.get('/plain').expect('ok');
    await expectEvents('a in', 'handler', 'a out 200');
  });

  test('cors, express-rate-limit, passport, multer and express-validator need no adapter', async () => {
    const passport = new Passport().use(
      new Strategy((token, done) => done(null, token === 'good' && { id: 7 })),
    );
    const router = express.Router();
    new Chain(recover())
      .on(router)
      .post(
        '/:id',
        cors(),
        rateLimit({ limit: 3 }),
        passport.authenticate('bearer', { session: false }),
        multer().single('cover'),
        body('title').trim().notEmpty(),
        [body('year').toInt()],
        checkSchema({ shelf: { default: { options: 'poetry' } } }),
        (req, res) => {
          if (!validationResult(req).isEmpty()) return res.sendStatus(422);
          res.json([req.params.id, req.user.id, req.file.size, matchedData(req)]);
        },
      );
    const site = await listen(express().use('/books', router));
    const send = (token, title) =>
      site
        .post('/books/1')
        .auth(token, { type: 'bearer' })
        .field({ title, year: '1815' })
        .attach('cover', Buffer.alloc(9), 'a.png');
    await send('bad', 'Emma').expect(401).expect('Access-Control-Allow-Origin', '*');
    await send('good', ' ').expect(422);
    await send('good', ' Emma ').expect([
      '1',
      7,
      9,
      { title: 'Emma', year: 1815, shelf: 'poetry' },
    ]);
    await send('good', 'Emma').expect(429);
  });

  test("next('route') skips the rest of the route", async () => {
    const app = express();
    new Chain(pass)
      .on(app)
      .get('/', (_req, _res, next) => next('route'), pass, explode)
      .get('/', ok);
    await (await listen(app)).get('/').expect('ok');
  });

  test('error handlers take what Express would give them', async () => {
    const answer = (status) => (_error, _req, res, _next) => reply(res, status);
    const fail = (_req, _res, next) => next(boom);
    const router = express.Router();
    new Chain(when('/outer', () => explode))
      .on(router)
      .get('/middle', fail, answer(418), ok)
      .get('/skipped', onward, answer(418), explode)
      .get('/last', pass, explode, (error, _req, _res, next) => next(error), answer(409))
      .get('/outer', ok, answer(409));
    const site = await serve(express, router);
    for (const [path, status] of Object.entries({
      middle: 418,
      skipped: 500,
      last: 409,
      outer: 500,
    })) {
      await site.get(`/${path}`).expect(status);
    }
  });

  test('steps keep their order rules, their tags and their names', async () => {
    const app = express();
    const drawn = latch();
    const routes = new Chain(explain({ log: drawn.open })).on(app);
    expect(() => routes.get('/', cache({ ttlMs: 1 }), guard, ok)).toThrow('Move login before');
    routes.get('/', cors(), guard, ok);
    expect(listRoutes(app)[0].before.map(({ name }) => name)).toEqual([
      'explain',
      'corsMiddleware',
      'login',
    ]);
    assertGuarded(app);
    await (await listen(app)).get('/').expect(401);
    expect(await drawn).toMatch(/corsMiddleware[^]*login.*answered/);
  });

  test('use mounts a Router or a handler under the chain, with or without a path', async () => {
    const app = express();
    new Chain(apiKey({ verify: (key) => key }))
      .on(app)
      .use(
        '/in',
        provide('n', () => 1),
        express.Router().get('/a', (req, res) => res.json([req.user, req.n])),
      )
      .use(express.Router().get('/b', ok));
    const site = await listen(app);
    await site.get('/in/a').expect(401);
    await site.get('/b').expect(401);
    await site.get('/in/a').set('X-API-Key', 'k').expect(['k', 1]);
    await site.get('/b').set('X-API-Key', 'k').expect('ok');
    assertGuarded(app);
  });

  test.each([
    ['an uncalled stock factory', logger, 'write logger()'],
    ['an uncalled cors', cors, /returned Express middleware.*call it/],
    ['an uncalled multer', multer, /threw when it was given next[^]*call it/],
    ['an uncalled guard of its own', (_role) => onward, /returned Express middleware.*call it/],
    ['a guard of one parameter', (req) => req.user, 'returned undefined'],
    ['a missing import', undefined, /step 1 .*is undefined/],
  ])('%s is refused as a step at start-up', (_what, step, cure) => {
    const app = express();
    expect(() => new Chain().on(app).get('/', step, ok)).toThrow(cure);
    expect(listRoutes(app)).toEqual([]);
  });

  test('an uncalled factory that start-up cannot tell from a guard fails the request', async () => {
    const app = express.Router();
    const ofThree = (_role, _scope, _options) => onward;
    const ofRest =
      (_role) =>
      async (...args) =>
        args[2]();
    new Chain().on(app).get('/a', ofThree, ok).get('/b', ofRest, ok);
    const site = await serve(express, app);
    await site.get('/a').expect(500);
    await site.get('/b').expect(500);
    expect(site.errors()[0].message).toMatch('write ofThree()');
  });

  test('a pattern that matches only inside the mount gives one warning', async () => {
    const router = express
      .Router()
      .use(toExpress(when('/admin/*', fromExpress(guard))))
      .use(ok);
    const site = await listen(express().use('/api', router));
    await site.get('/api/books').expect(200);
    expect(takeWarnings()).toEqual([]);
    await site.get('/api/admin/x').expect(200);
    await site.get('/api/admin/y').expect(200);
    expect(takeWarnings()).toMatchObject([
      {
        code: 'CHAINWARE_PATTERN_INSIDE_MOUNT',
        message: expect.stringContaining("when('/admin/*')"),
      },
    ]);
  });
});

describe.each(hosts)('mistakes on %s', (_name, host) => {
  test.each([
    ['fromExpress(cors)', () => new Chain(fromExpress(cors)).then(ok)],
    ['fromExpress(body)', () => new Chain(fromExpress(body)).then(ok)],
    ['fromExpress(wrapper)', () => new Chain(fromExpress(pass)).then(ok)],
    ['then(wrapper)', () => new Chain(pass).then(pass)],
  ])('%s fails the request, with the cure', async (_what, build) => {
    const site = await serve(host, build());
    await site.get('/').expect(500);
    expect(site.errors()[0].message).toMatch(/call it.*new Chain/);
  });

  test('middleware may return a function that it got from a call', async () => {
    const subscribe = (listener) => (setImmediate(listener), () => {});
    const chain = new Chain(fromExpress((_req, _res, next) => subscribe(next)));
    await (await serve(host, chain.then(ok))).get('/').expect('ok');
  });

  test.each([[[]], [[boom]]])(
    "a wrapper's next(...%p) from a callback fails the request",
    async (args) => {
      const site = await serve(
        host,
        new Chain((next) => () => void setImmediate(() => next(...args))).then(ok),
      );
      await site.get('/').expect(500);
      const [error] = site.errors();
      expect([error.message, error.cause]).toEqual([
        expect.stringContaining('call next(req, res)'),
        args[0],
      ]);
    },
  );

  test("a wrong next() under the wrapper's own code leaves its other requests alone", async () => {
    const waiting = [];
    const wrapper = (next) => (req, res) =>
      req.url === '/wrong' ? next() : void waiting.push(() => next(req, res));
    const site = await serve(host, new Chain(wrapper).then(ok));
    const other = site.get('/').then(({ text }) => text);
    await until(() => waiting.length > 0);
    await site.get('/wrong').expect(500);
    await settle();
    waiting[0]();
    expect([await other, site.errors().length]).toEqual(['ok', 1]);
  });
});

test('then(wrapper, handler) is refused at start-up, and await still works', async () => {
  const chain = new Chain(pass);
  for (const wrapper of [pass, timeout(1)]) {
    for (const handler of [ok, explode])
      expect(() => chain.then(wrapper, handler)).toThrow('append()');
  }
  expect(await chain).toBe(chain);
});
