import {
  annotate,
  assertGuarded,
  Chain,
  fromExpress,
  listRoutes,
  provide,
  toExpress,
  unless,
  when,
} from 'chainware';
import { toOpenApi } from 'chainware/openapi';
import { apiKey, authorize, bearerAuth, cache, classic, validate } from 'chainware/wrappers';
import express5 from 'express';
import { z } from 'zod';
import { expresses, hosts, listen, raw, serve } from '../helpers/hosts';
import { documentOf, info } from '../helpers/openapi';
import { nextWarning } from '../helpers/process';
import { ok, pass } from '../helpers/wrappers';

const onward = (_req, _res, next) => next();
const token = bearerAuth({ verify: (name) => ({ name }) });
const signedIn = (site) => site.get('/').auth('ann', { type: 'bearer' });
const open = (app) =>
  listRoutes(app)
    .filter(({ tags }) => !tags.includes('auth'))
    .map(({ path }) => path);

test.each([
  ['unless', () => unless('/health', pass, token)],
  ['when', () => when('/admin', pass, new Chain(token))],
  ['toExpress', () => toExpress(pass, new Chain(token))],
  ['extend', () => new Chain().extend(new Chain(), new Chain(token))],
  ['assume', () => new Chain().assume(token)],
  ['on', () => new Chain().on(express5(), token)],
  ['provide', () => provide('a', ok, token)],
  ['annotate', () => annotate(pass, {}, token)],
  ['authorize', () => authorize(ok, ok)],
  ['classic', () => classic({}, token)],
])('%s refuses a layer that it would drop', (name, call) => {
  expect(call).toThrow(`${name}() was given one argument too many`);
});

test('list.map still works', () => {
  expect(
    [[ok].map(authorize), [pass].map(toExpress), [{ body: z.any() }].map(validate)].flat(),
  ).toHaveLength(3);
});

test('authorize before its guard gives a warning, unless a guard also comes before it', async () => {
  new Chain(token, authorize(ok), apiKey({ verify: ok })).then(ok);
  const wrong = new Chain(authorize(ok), token);
  for (let i = 0; i < 2; i++) wrong.then(ok);
  expect((await nextWarning()).message).toMatch('Put bearerAuth before authorize');
});

describe.each(hosts)('on %s', (_name, host) => {
  const under = (...wrappers) =>
    serve(
      host,
      new Chain(...wrappers).then((req, res) => res.end(req.user?.name)),
    );

  test.each([[[]], [[[], ['fields']]], [{ rows: [], rowCount: 0 }], [new Set()]])(
    'a query that found no row, %j, is no yes',
    async (none) => {
      await signedIn(await under(bearerAuth({ verify: async () => none }))).expect(401);
      await signedIn(
        await under(
          token,
          authorize(() => none),
        ),
      ).expect(403);
      await (await under(unless(() => none, token))).get('/').expect(401);
    },
  );

  test("a second guard's true leaves the user in place", async () => {
    await signedIn(await under(token, apiKey({ verify: () => true })))
      .set('X-API-Key', 'k')
      .expect('ann');
  });

  test('a 403 after bearerAuth says insufficient_scope', async () => {
    const challenge = 'Bearer realm="restricted", error="insufficient_scope"';
    await signedIn(
      await under(
        token,
        authorize(() => false),
      ),
    )
      .expect(403)
      .expect('WWW-Authenticate', challenge);
  });

  test('a GET with a body bypasses the cache', async () => {
    const echo = async (req, res) => res.end(Buffer.concat(await req.toArray()));
    const site = await serve(host, new Chain(cache({ ttlMs: 60_000 })).then(echo));
    for (const body of ['a', 'b']) {
      expect(
        (await raw(site, ['GET / HTTP/1.1', 'Host: x', 'Content-Length: 1'], body)).text,
      ).toMatch(new RegExp(`fwd=bypass[^]*${body}$`));
    }
  });
});

describe.each(expresses)('the audit on %s', (_name, express) => {
  const [optional, insist] = [bearerAuth({ verify: ok, optional: true }), authorize(() => true)];
  const setGuest = (req, _res, next) => ((req.user ??= 'guest'), next());

  test.each([
    ['a provide', (app) => [app, provide('user', (req) => req.user ?? 'guest')]],
    ['earlier middleware', (app) => [app.use(setGuest)]],
    ['an earlier Router', (app) => [app.use(express.Router().use(setGuest))]],
    ['a param callback', (app) => [app.param('id', setGuest)]],
  ])(
    'a guest from %s is reported, and the document has no credentials as a choice',
    async (_where, make) => {
      const [app, ...between] = make(express());
      new Chain(optional, ...between, insist).on(app).get('/:id', ok);
      await (await listen(app)).get('/1').expect(200);
      expect(open(app)).toEqual(['/:id']);
      expect((await documentOf(app)).paths['/{id}'].get.security).toContainEqual({});
    },
  );

  test('well-known middleware, other fields and other routes are no reason to report', () => {
    const app = express()
      .use(express.json())
      .use('/other', toExpress(token), express.Router().get('/', onward));
    classic().append(optional, provide('book', ok), insist).on(app).get('/books', onward, ok);
    expect(open(app)).toEqual([]);
  });

  test('files before a guard are reported, and files after it are not', () => {
    const [app, files] = [express(), express.static(__dirname)];
    const login = annotate(onward, { tags: ['auth'] });
    new Chain()
      .on(app)
      .use('/open', files, token, ok)
      .use('/shut', token, files, ok)
      .use('/list', fromExpress([login, files]), ok);
    expect(open(app.get('/route', files, login, ok))).toEqual(['/open/*', '/route']);
  });

  test('middleware at a RegExp is reported, unless a later route is under it', () => {
    const build = (middleware) =>
      express()
        .use(/^\/graphql/, middleware)
        .use(/^\/api/, middleware)
        .get('/api/books', toExpress(token), ok);
    for (const middleware of [onward, toExpress(fromExpress(onward))])
      expect(open(build(middleware))).toHaveLength(1);
  });

  test.each([
    ['g', 1],
    ['y', 1],
    ['i', 0],
  ])('a guard at a RegExp with the flag %s leaves %d open', (flags, count) => {
    const at = () => new RegExp('^/admin', flags);
    expect(
      open(express().use(at(), toExpress(token)).use(at(), express.Router().get('/x', ok))),
    ).toHaveLength(count);
  });

  test.each([
    ['mine', annotate((next) => next, { name: 'mine' })],
    ['validate', validate],
  ])('%s, given straight to Express, is named with the cure', async (name, wrapper) => {
    const app = express().get('/x', wrapper, ok);
    const cure = new RegExp(`${name} is a wrapper.*GET /x.*on\\(app\\).*toExpress`);
    expect(() => assertGuarded(app)).toThrow(cure);
    for (const read of [listRoutes, (app) => toOpenApi(app, { info })]) {
      read(app);
      expect((await nextWarning()).message).toMatch(cure);
    }
  });

  test('steps that every open route shares are shown once', () => {
    const app = express().use(Array(15).fill(onward));
    for (let n = 0; n < 100; n++) app.get(`/r${n}`, ok);
    expect(() => assertGuarded(app)).toThrow(
      /^(?=[^]{0,2500}$)[^]*first for each of them: onward > [^]*\/r99 +-/,
    );
  });
});
