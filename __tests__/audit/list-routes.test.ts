import {
  annotate,
  Chain,
  compose,
  formatRoutes,
  fromExpress,
  listRoutes,
  toExpress,
  unless,
} from 'chainware';
import connect from 'connect';
import express5 from 'express';
import express4 from 'express4';
import fc from 'fast-check';
import OlderRouter from 'router22';
import { expresses } from '../helpers/hosts';
import { ok, pass } from '../helpers/wrappers';

const login = annotate(pass, { name: 'login', tags: ['auth'] });
const base = new Chain(annotate(pass, { name: 'log' }));
const auth = base.append(login);
const table = (app, options) =>
  formatRoutes(listRoutes(app, options))
    .split('\n')
    .slice(1)
    .map((line) => line.replace(/ {2,}/g, ' '));
const open = (app) =>
  listRoutes(app, { under: '/admin' })
    .filter(({ tags }) => !tags.includes('auth'))
    .map(({ path }) => path);

describe.each(expresses)('listRoutes on %s', (_name, express) => {
  const router = () => express.Router();

  test('gives the method, the full path and all that runs before, through routers and chains', () => {
    const books = router()
      .use(express.json())
      .get('/:id', ok)
      .post(['/', '/new'], new Chain(login).then(ok));
    const app = express()
      .get('/health', ok)
      .use(toExpress(base))
      .use('/shops/:shop', router().use('/books', books))
      .use('/admin', new Chain(login).then(router().all('/stats', ok)))
      .use('/files', new Chain().then(ok))
      .use((_error, _req, _res, _next) => {});
    expect(table(app)).toEqual([
      'GET /health -',
      'GET /shops/:shop/books/:id log > jsonParser',
      'POST /shops/:shop/books log > jsonParser > login [auth]',
      'POST /shops/:shop/books/new log > jsonParser > login [auth]',
      'ALL /admin/stats log > login [auth]',
      'ALL /files/* log',
    ]);
    expect(listRoutes(app, { under: '/admin' })).toEqual([
      {
        method: 'ALL',
        path: '/admin/stats',
        tags: ['auth'],
        pathHidden: false,
        routesHidden: false,
        before: [
          { name: 'log', tags: [], conditional: false },
          { name: 'login', tags: ['auth'], conditional: false },
        ],
      },
    ]);
  });

  test('one assertion shows that every route under /admin has an auth wrapper, or names those that lack it', () => {
    const guarded = () =>
      express().use('/admin', toExpress(auth)).get('/ADMIN/a', ok).get('/public', ok);
    expect(open(guarded())).toEqual([]);
    expect(
      open(
        express()
          .get('/admin/early', ok)
          .use(guarded()._router ?? guarded().router),
      ),
    ).toEqual(['/admin/early']);
    expect(open(guarded().get('/:section/b', ok))).toEqual(['/:section/b']);
    expect(open(express().use('/adm', toExpress(auth)).get('/admin/a', ok))).toEqual(['/admin/a']);
  });

  test.each([
    ['unless', () => express().get('/admin', new Chain(unless(ok, login)).then(ok))],
    [
      'a tagged unless',
      () =>
        express().get('/admin', new Chain(annotate(unless(ok, pass), { tags: ['auth'] })).then(ok)),
    ],
    ['a then that fell through', () => express().use(auth.then(router())).get('/admin', ok)],
    ['a guard that is a route', () => express().post('/admin', toExpress(auth)).get('/admin', ok)],
    [
      'a case-sensitive guard',
      () =>
        express()
          .enable('case sensitive routing')
          .use('/admin', toExpress(auth))
          .use(router().get('/admin', ok)),
    ],
  ])('marks %s as conditional', (_what, build) => {
    expect(listRoutes(build())).toMatchObject([
      {
        tags: [],
        before: expect.arrayContaining([
          expect.objectContaining({ tags: ['auth'], conditional: true }),
        ]),
      },
    ]);
  });

  test('credits no guard that comes too late, is for another method, or is in a branch', () => {
    const app = express()
      .get('/admin/a', ok, toExpress(auth))
      .get('/admin/b', base.then(ok), auth.then(ok));
    app.route('/admin/c').get(ok).post(auth.then(ok));
    app.get('/admin/d', new Chain(compose(pass, unless(ok, login))).then(ok));
    app.use('/admin', toExpress(new Chain(fromExpress(router().get('/e', ok)), login)));
    expect(open(app)).toEqual(['/admin/a', '/admin/b', '/admin/c', '/admin/d', '/admin/e']);
  });

  test('says so when a sub-app or a Connect app hides its routes, and sees one under then', () => {
    const sub = () => express().get('/x', ok);
    const app = express()
      .use('/a', sub())
      .use('/b', auth.then(sub()))
      .use('/c', auth.then(connect()));
    expect(table(app)).toEqual([
      'ALL /a/* (routes hidden) -',
      'GET /b/x log > login [auth]',
      'ALL /c/* (routes hidden) log > login [auth]',
    ]);
  });

  test('copes with an empty app and a router mounted in itself', () => {
    const loop = router().get('/x', ok);
    expect([table(express()), table(loop.use('/again', loop))]).toEqual([
      [],
      ['GET /x -', 'ALL /again/* (routes hidden) -'],
    ]);
  });

  test('whenever it credits a route with auth, no request reaches that route without it', async () => {
    const word = fc.constantFrom('a', 'b', 'A', ':p');
    const path = fc
      .array(word, { maxLength: 2 })
      .map((words) => `/${words.map((w, i) => (w === ':p' ? `:p${i}` : w)).join('/')}`);
    const { tree } = fc.letrec((tie) => ({
      tree: fc.record({
        caseSensitive: fc.boolean(),
        items: fc.array(tie('item'), { maxLength: 4 }),
      }),
      item: fc.oneof(
        { maxDepth: 2 },
        fc.record({ route: path }),
        fc.record({ guard: path }),
        fc.record({ mount: path, tree: tie('tree') }),
      ),
    }));
    const guard = toExpress(
      annotate((next) => (req, res) => next(Object.assign(req, { guarded: true }), res), {
        tags: ['auth'],
      }),
    );
    const pieces = ['', '/a', '/b', '/A', '//a'];
    const urls = new Set(
      pieces.flatMap((a) => pieces.flatMap((b) => pieces.map((c) => a + b + c || '/'))),
    );
    await fc.assert(
      fc.asyncProperty(tree, async (root) => {
        const unguarded = [];
        const build = ({ caseSensitive, items }) =>
          items.reduce((made, item) => {
            if (item.guard) return made.use(item.guard, guard);
            if (item.mount) return made.use(item.mount, build(item.tree));
            const index = unguarded.push(false) - 1;
            return made.get(item.route, (req, _res, next) =>
              next(void (unguarded[index] ||= !req.guarded)),
            );
          }, express.Router({ caseSensitive }));
        const app = build(root);
        await Promise.all(
          [...urls].map((url) => new Promise((done) => app({ method: 'GET', url }, {}, done))),
        );
        const routes = listRoutes(app);
        expect(routes).toHaveLength(unguarded.length);
        expect(
          routes.filter(({ tags }, index) => tags.includes('auth') && unguarded[index]),
        ).toEqual([]);
      }),
      { seed: 1, numRuns: 400 },
    );
  });
});

test.each([
  ['Express 4, for a pattern', () => express4().use('/adm(in)?', express4.Router().get('/x', ok))],
  ['Express 5 before router 2.3', () => OlderRouter().use('/admin', OlderRouter().get('/x', ok))],
])(
  'a mount path that is hidden (%s) is said to be, and counts as under any path',
  (_where, build) => {
    expect(listRoutes(build(), { under: '/other' })).toMatchObject([
      { path: '/<hidden>/x', pathHidden: true },
    ]);
  },
);

test('a guard at a hidden path is conditional, and one in the chain is still sure', () => {
  const app = OlderRouter()
    .use('/admin', toExpress(auth))
    .get('/admin/a', ok)
    .use('/b', auth.then(OlderRouter().get('/', ok)));
  expect(listRoutes(app).map(({ tags }) => tags)).toEqual([[], ['auth']]);
});

test('Express 4 lets /a//b past a guard at /a/b, so only Express 5 gets the credit', () => {
  const tags = (express) =>
    listRoutes(express().use('/a/b', toExpress(auth)).use('/a', express.Router().get('/b', ok)))[0]
      .tags;
  expect([tags(express4), tags(express5)]).toEqual([[], ['auth']]);
});

test('listRoutes refuses what is not an Express app', () => {
  expect(() => listRoutes(connect())).toThrow('needs an Express app or Router');
  expect(() => listRoutes()).toThrow('needs an Express app or Router');
  expect(() => listRoutes(express5(), { under: 'admin' })).toThrow('under must be');
});
