import { annotate, assertGuarded, Chain, compose, formatRoutes, fromExpress } from 'chainware';
import { fromExpressError, listRoutes, toExpress, unless, when } from 'chainware';
import { anyOf, apiKey, authorize } from 'chainware/wrappers';
import express5 from 'express';
import OlderRouter from 'router22';
import { patchedExpresses, withPromiseRouter } from '../helpers/agents';
import { expresses, listen, raw } from '../helpers/hosts';
import { nextWarning } from '../helpers/process';
import { ok, pass } from '../helpers/wrappers';

const login = annotate(pass, { name: 'login', tags: ['auth'] });
const guard = toExpress(login);
const onward = (_req, _res, next) => next();
const plainGuard = annotate(onward, { name: 'plainGuard', tags: ['auth'] });

const open = (app) =>
  listRoutes(app)
    .filter(({ tags }) => !tags.includes('auth'))
    .map(({ method, path, routesHidden }) => `${method} ${path}${routesHidden ? ' hidden' : ''}`);

describe.each([...expresses.map(([name, express]) => [name, () => express]), ...patchedExpresses])(
  'on %s',
  (_name, load) => {
    let express;
    beforeEach(() => (express = load()));
    const router = () => express.Router();

    test('routes and tags are seen in chains, routers and plain middleware', () => {
      const app = express()
        .use(onward)
        .use('/admin', new Chain().then(router().get('/open', ok)))
        .use('/a', guard)
        .use('/a', router().all('/x', ok))
        .use('/b', plainGuard, router().get('/x', ok))
        .get('/c', plainGuard, ok)
        .use('/sub', express().get('/x', ok))
        .use('/bare', ok)
        .use((_error, _req, _res, _next) => {})
        .use(ok);
      expect(formatRoutes(listRoutes(app)).replace(/ +/g, ' ').split('\n').slice(1)).toEqual([
        'GET /admin/open onward',
        'ALL /a/x onward > login [auth]',
        'GET /b/x onward > plainGuard [auth]',
        'GET /c onward > plainGuard [auth]',
        'ALL /sub/* (routes hidden) onward',
        'ALL /bare/* onward',
      ]);
    });

    test('an app that got its routes after a Router took it is listed or hidden, never lost', () => {
      const late = express();
      const app = express().use(router().use('/late', late));
      late.get('/x', ok);
      expect(open(app)).toEqual([expect.stringMatching(/^(GET \/late\/x|ALL \/late\/\* hidden)$/)]);
    });

    test('a handler that comes before the guard in a route list is open', () => {
      const app = express();
      app.route('/x').get(onward).all(guard).post(onward).all(ok);
      app.get('/y', ok, guard, ok).get('/z', onward, guard, ok);
      expect(open(app)).toEqual(['GET /x', 'GET /y']);
    });

    test('a guard that a param callback can skip is conditional', () => {
      const build = () => express().use('/u/:id', guard).get('/u/:slug', ok);
      expect(open(build().param('id', onward))).toEqual(['GET /u/:slug']);
      expect(open(build().param('other', onward))).toEqual([]);
    });

    test('patterns are understood', () => {
      const routes = (wrapper) =>
        express()
          .use(toExpress(wrapper))
          .get('/health', ok)
          .post('/health', ok)
          .use('/admin', router().get('/', ok).get('/:id', ok))
          .get('/:page', ok);
      expect(open(routes(unless('GET /health', login)))).toEqual(['GET /health', 'GET /:page']);
      expect(open(routes(unless('HEAD /health', login)))).toEqual(['GET /health', 'GET /:page']);
      expect(open(routes(when('/admin/*', login)))).toEqual([
        'GET /health',
        'POST /health',
        'GET /:page',
      ]);
      const nested = compose(when('/admin/*', unless('/admin', login)));
      expect(listRoutes(routes(nested)).filter(({ tags }) => tags.length)).toMatchObject([
        { path: '/admin/:id' },
      ]);
    });

    describe('assertGuarded', () => {
      const build = () =>
        express()
          .get('/health', ok)
          .use('/admin', new Chain(login).then(router().get('/x', ok)));

      test('passes when every route has the tag or is excepted', () => {
        for (const options of [
          { under: '/admin' },
          { under: '/admin/*' },
          { except: 'GET /health' },
        ]) {
          expect(() => assertGuarded(build(), options)).not.toThrow();
        }
      });

      test.each([
        [{}, /1 route may run without "auth":\n\nMETHOD.*\nGET +\/health +-\n$/],
        [{ under: '/admin', tag: 'admin' }, /without "admin"[^]*\/admin\/x +login \[auth\]/],
        [{ under: '/admn' }, 'no route is known to be under "/admn"'],
        [{ except: ['/health', '/helth'] }, '"/helth" matches no route'],
        [{ except: 'POST /health' }, 'matches no route'],
        [{ except: 'health' }, 'must start with a slash'],
        [{ excpt: [] }, 'no option "excpt"'],
      ])('throws for %j', (options, message) => {
        expect(() => assertGuarded(build(), options)).toThrow(message);
      });

      test('a guarded catch-all does not hide a misspelt path, and an app with no routes fails', () => {
        const app = build().use(new Chain(login).then(ok));
        expect(() => assertGuarded(app, { under: '/admn' })).toThrow('no route is known');
        expect(() => assertGuarded(express())).toThrow('no route is known');
      });

      test('hidden routes fail it, unless a guard comes first', () => {
        const sub = () => express().get('/x', ok);
        expect(() => assertGuarded(express().use('/a', sub()))).toThrow('(routes hidden)');
        expect(() =>
          assertGuarded(express().use('/a', guard, sub()), { under: '/a/x' }),
        ).not.toThrow();
      });

      test('an exception excuses only the routes that it covers wholly', () => {
        const app = build()
          .get('/:page', ok)
          .get(/^\/files/, ok);
        expect(() => assertGuarded(app, { except: '/health' })).toThrow('2 routes');
        const except = ['/:any', 'GET /</^\\/files/>'];
        expect(() => assertGuarded(app, { except })).toThrow(/1 route[^]*\/health/);
        expect(() => assertGuarded(app, { except: [...except, '/health'] })).not.toThrow();
      });

      test.each(['GET /users/:id', '/users/:other', '/users/:id/*'])(
        '%s does not excuse /users/export',
        (except) => {
          const app = express().get('/users/export', ok).get('/users/:id', ok);
          expect(() => assertGuarded(app, { except })).toThrow(/1 route[^]*\/users\/export/);
        },
      );

      test('any one of several tags will do', () => {
        const app = build();
        new Chain().on(app).get('/about', annotate(pass, { tags: ['public'] }), ok);
        const tag = ['auth', 'public'];
        expect(() => assertGuarded(app, { tag })).toThrow(
          /1 route may run without "auth" or "public"[^]*health/,
        );
        expect(() => assertGuarded(app, { tag, except: '/health' })).not.toThrow();
        expect(() => assertGuarded(app, { tag: [] })).toThrow('tag must be');
      });

      test('middleware at a path where no later route was written is an endpoint', () => {
        const files = express.static(__dirname);
        const app = express()
          .use(files, onward)
          .use('/api', onward)
          .use('/admin/files', files)
          .use('/admin/proxy', onward)
          .use('/inner', router().use(files))
          .use('/shut', onward, guard, onward)
          .use('/guard-alone', plainGuard)
          .use(guard)
          .get('/api/x', ok)
          .get('/admin/files/list', ok)
          .get('/:any/:page', ok);
        expect(open(app)).toEqual(['ALL /admin/files/*', 'ALL /admin/proxy/*', 'ALL /inner/*']);
        const except = ['/admin/files/*', 'ALL /admin/proxy/*', '/inner/*'];
        expect(() => assertGuarded(app, { except })).not.toThrow();
      });
    });
  },
);

describe.each(expresses)('on %s', (_name, express) => {
  test("a lone Router's patterns are conditional, since its mount path is unknown", () => {
    expect(
      open(
        express
          .Router()
          .use(toExpress(when('/a', login)))
          .get('/a', ok),
      ),
    ).toEqual(['GET /a']);
  });

  test('optional auth guards nothing, however it is wrapped', () => {
    const guest = apiKey({ verify: ok, optional: true });
    for (const wrapper of [
      guest,
      annotate(guest, { tags: ['auth'] }),
      compose(guest),
      anyOf(guest),
      when('/*', guest),
    ]) {
      expect(open(express().get('/', new Chain(wrapper).then(ok)))).toEqual(['GET /']);
    }
    expect(open(express().get('/', new Chain(anyOf(apiKey({ verify: ok }))).then(ok)))).toEqual([]);
  });

  const isFive = express === express5;

  test("a catch-all's own name excuses it alone", () => {
    const [path, except] = isFive ? ['/{*rest}', 'GET /{*rest}'] : ['*', 'GET /*'];
    const app = express().get('/secret', ok).get(path, ok);
    expect(() => assertGuarded(app, { except })).toThrow(/1 route[^]*\/secret/);
    expect(() => assertGuarded(express().get('/a', ok), { except: 'GET /{*rest}' })).toThrow(
      'matches no route',
    );
  });

  test.each([[''], [['/']]])(
    'a guard is conditional if a router at %j lets a doubled slash past it',
    async (at) => {
      const app = express()
        .use('/admin', toExpress(apiKey({ verify: ok })))
        .use(at, express.Router().get('/admin/x', ok));
      const { status } = await raw(await listen(app), ['GET //admin/x HTTP/1.1', 'Host: a']);
      expect(open(app)).toEqual(status === 200 ? ['GET /admin/x'] : []);
      if (!isFive) expect(status).toBe(200);
    },
  );

  const key = (optional) => apiKey({ verify: ok, optional });
  const insist = authorize(() => true);
  test.each([
    [
      'an optional segment',
      '/users',
      (app) => app.use('/users', toExpress(key())).get(isFive ? '/users{/:id}' : '/users/:id?', ok),
    ],
    [
      'a suffix',
      '/report.csv',
      (app) =>
        app
          .use(toExpress(unless(['GET /health', '/'], key())))
          .get('/report.:format', ok)
          .get('/:name.json', ok),
    ],
    [
      'an array of mount paths',
      '/b/1/x',
      (app) => app.use(['/a', '/b/:n'], toExpress(key())).get('/a/x', ok).get('/b/:m/x', ok),
    ],
    [
      'optional auth and authorize',
      '/',
      (app) => app.use(toExpress(compose(key(true)))).get('/', new Chain(insist).then(ok)),
    ],
  ])('%s is no reason to call a guarded route open', async (_what, path, build) => {
    const app = build(express());
    await (await listen(app)).get(path).expect(401);
    expect(open(app)).toEqual([]);
  });

  test('authorize backs only an optional wrapper that has surely run, and only if it surely runs', () => {
    for (const pair of [
      [insist, key(true)],
      [key(true), when(ok, insist)],
      [when(ok, key(true)), insist],
    ]) {
      expect(open(express().get('/', new Chain(...pair).then(ok)))).toEqual(['GET /']);
    }
    return nextWarning();
  });

  test('a route whose only function is annotated is still listed', () => {
    expect(open(express().get('/', annotate(onward, { tags: ['public'] })))).toEqual(['GET /']);
  });

  test('error handlers are shown apart, in the order that they run', () => {
    const [inner, outer, listed] = ['inner', 'outer', 'listed'].map((name) =>
      annotate((error, _req, _res, next) => next(error), { name, tags: ['auth'] }),
    );
    const chain = new Chain(
      fromExpressError(outer),
      fromExpressError(inner),
      fromExpress([onward, listed]),
    );
    const routes = listRoutes(express().get('/', chain.then(ok)));
    expect(formatRoutes(routes)).toBe(
      'METHOD  PATH  RUNS BEFORE IT  ON ERROR\nGET     /     onward          listed > inner > outer',
    );
    expect(routes[0].tags).toEqual([]);
  });

  test("one route's own guard is no step of the next", () => {
    const app = express();
    const optional = express === express5 ? '{/:lang}' : '/:lang?';
    for (let n = 0; n < 500; n++) app.get(`${optional}/r${n}`, toExpress(login), ok);
    expect(listRoutes(app).flatMap(({ before }) => before)).toHaveLength(500);
  });
});

test('what express-promise-router has made unreadable is hidden, and its routers are read', () => {
  const express = withPromiseRouter();
  const inner = () => express.Router().get('/x', ok);
  const top = express.Router().use('/a', inner()).use('/b', new Chain().then(inner()));
  expect(open(express().use(top))).toEqual(['GET /a/x', 'ALL /b/* hidden']);
});

test('with router 2.2, an exception that matches nothing says that mount paths are hidden', () => {
  const app = OlderRouter().use('/api', OlderRouter().get('/health', ok));
  expect(() => assertGuarded(app, { except: 'GET /api/health' })).toThrow(
    /mount paths are hidden.*npm update router/,
  );
});
