import { annotate, Chain, compose, fromExpress, toExpress, unless, when } from 'chainware';
import { operation, toOpenApi } from 'chainware/openapi';
import {
  allowMethods,
  anyOf,
  apiKey,
  authorize,
  basicAuth,
  bearerAuth,
  concurrencyLimit,
  formatProblems,
  requestAuth,
  requireContentType,
  throwProblems,
  timeout,
  validate,
} from 'chainware/wrappers';
import express5 from 'express';
import { z } from 'zod';
import { expresses } from '../helpers/hosts';
import { documentOf, info } from '../helpers/openapi';
import { nextWarning } from '../helpers/process';
import { explode, pass } from '../helpers/wrappers';

const never = (_req, _res) => explode();
const onward = (_req, _res, next) => next();
const [token, key, basic] = [bearerAuth, apiKey, basicAuth].map((make) =>
  make({ verify: explode }),
);
const cookie = { type: 'apiKey', in: 'cookie', name: 'sid' };
const listed = ({ paths }) =>
  Object.entries(paths).map(([path, item]) => `${Object.keys(item)} ${path}`);

describe.each(expresses)('toOpenApi on %s', (name, express) => {
  const isFive = name === 'Express 5';
  async function operationUnder(steps, options) {
    const app = express();
    new Chain().on(app).post('/', ...steps, never);
    const document = await documentOf(app, options);
    return { ...document.paths['/'].post, components: document.components };
  }

  test('lists plain routes, and stacks over nested Routers', async () => {
    const books = express.Router({ mergeParams: true }).get('/', never);
    new Chain(validate({ params: z.object({ id: z.coerce.number() }) }))
      .on(books)
      .put('/:id', key, never);
    const app = express()
      .get('/', never)
      .use('/shops/:shop', new Chain(token).then(express.Router().use('/books', books)));
    const document = await documentOf(app, { servers: [{ url: '/v1' }] });
    expect(document).toMatchObject({ openapi: '3.1.0', info, servers: [{ url: '/v1' }] });
    expect(listed(document)).toEqual([
      'get /',
      'get /shops/{shop}/books',
      'put /shops/{shop}/books/{id}',
    ]);
    expect(document.paths['/'].get).toEqual({
      responses: { default: { description: "The handler's reply." } },
      security: [],
    });
    expect(document.paths['/shops/{shop}/books/{id}'].put).toMatchObject({
      parameters: [
        { name: 'shop', in: 'path', required: true, schema: { type: 'string' } },
        { name: 'id', in: 'path', required: true, schema: { type: 'number' } },
      ],
      security: [{ bearerAuth: [], apiKey: [] }],
    });
    expect(listed(await documentOf(app, { under: '/shops/:id/books/*' }))).toHaveLength(2);
  });

  test.each([
    [isFive ? '/users{/:id}' : '/users/:id?', ['/users', '/users/{id}']],
    [isFive ? '{/:lang}/about' : '/:lang?/about', ['/about', '/{lang}/about']],
    [isFive ? '/report{.:format}' : '/report.:format?', ['/report', '/report.{format}']],
    [
      isFive ? '/at{/:year}{/:month}' : '/at/:year?/:month?',
      ['/at', '/at/{year}', '/at/{year}/{month}'],
    ],
    ['/flights/:from-:to/', ['/flights/{from}-{to}']],
    [
      ['/a', '/b/:__proto__'],
      ['/a', '/b/{__proto__}'],
    ],
    ['/__proto__/:id/x/:id', ['/__proto__/{id_1}/x/{id}']],
    [isFive ? '/:"book id"/a\\:b' : '/:id(\\d+)/a\\:b', [isFive ? '/{book id}/a:b' : '/{id}/a:b']],
  ])('spells %j', async (path, expected) => {
    expect(Object.keys((await documentOf(express().get(path, never))).paths)).toEqual(expected);
  });

  test("paths that differ only in a parameter's name are one path", async () => {
    const app = express().get('/a/:id', never);
    new Chain(validate({ params: z.object({ n: z.coerce.number() }) })).on(app).put('/a/:n', never);
    const document = await documentOf(app);
    expect(listed(document)).toEqual(['get,put /a/{id}']);
    expect(document.paths['/a/{id}'].put.parameters).toMatchObject([
      { name: 'id', schema: { type: 'number' } },
    ]);
  });

  test('all stands for the usual methods, each with its own guards, unless it is middleware', async () => {
    const app = express()
      .use(toExpress(unless('GET /any', key)))
      .all('/any', never)
      .all('/one', onward)
      .get('/one', never);
    app.route('/two').all(onward).put(never);
    new Chain(allowMethods('POST')).on(app).all('/three', never);
    const document = await documentOf(app);
    expect(listed(document)).toEqual([
      'get,post,put,patch,delete /any',
      'get /one',
      'put /two',
      'post /three',
    ]);
    expect(document.paths['/any']).toMatchObject({
      get: { security: [] },
      post: { security: [{ apiKey: [] }] },
    });
  });

  test('what OpenAPI cannot spell is left out, with one warning that lists it', async () => {
    const app = express()
      .get(/^\/re/, never)
      .get(isFive ? '/f/*rest' : '/f/*', never)
      .purge('/p', never)
      .use('/sub', express());
    new Chain(operation({ hidden: true })).on(app).get(/quiet/, never).get('/secret', never);
    expect(listed(await documentOf(app))).toEqual([]);
    const { code, message } = await nextWarning();
    expect(code).toBe('CHAINWARE_ROUTES_LEFT_OUT');
    expect(message).toMatch(/GET \S+re\S+, GET \/f\/\*\w*, PURGE \/p, ALL \/sub\/\*\. /);
  });

  test('a strict Router keeps its trailing slash, and a parameter that spans segments is left out', async () => {
    const router = express
      .Router({ strict: true })
      .get('/x/', never)
      .get(isFive ? '/f/*p' : '/f/:p(*)', never);
    expect(listed(await documentOf(express().use(router)))).toEqual(['get /x/']);
    expect((await nextWarning()).code).toBe('CHAINWARE_ROUTES_LEFT_OUT');
  });

  test('a route whose requests an earlier one takes is named in a warning', async () => {
    const app = express().get('/users/:id', never).get('/users/me', toExpress(key), never);
    await documentOf(app);
    expect((await nextWarning()).message).toMatch('GET /users/me: /users/:id comes first');
    await documentOf(express().get('/users/me', toExpress(key), never).get('/users/:id', never));
  });

  test('a nested query needs the extended parser, and a params schema a name that the path has', async () => {
    const router = express.Router({ mergeParams: true });
    const check = validate({
      params: z.object({ shop: z.string(), id: z.string() }),
      query: z.object({ f: z.object({}).optional() }),
    });
    new Chain().on(router).get('/:book', check, never);
    await documentOf(express().set('query parser', 'simple').use('/:shop', router));
    expect((await nextWarning()).message).toMatch('"id", which GET /:shop/:book does not have');
    expect((await nextWarning()).message).toMatch(/query\.f .*extended query parser/);
  });

  const guest = apiKey({ verify: explode, optional: true });
  const mine = annotate(onward, { name: 'my guard', tags: ['auth'] });
  test.each([
    [
      'anyOf is a choice',
      [anyOf(token, anyOf(key, annotate(basic, { name: 'staff' })))],
      'bearerAuth | apiKey | staff',
    ],
    [
      'two in a row are both needed',
      [anyOf(token, basic), key],
      'bearerAuth apiKey | basicAuth apiKey',
    ],
    ['an optional one adds the empty choice', [guest], 'apiKey | '],
    ['so does a conditional one', [when(explode, compose(token))], 'bearerAuth | '],
    ['authorize takes it away again', [guest, authorize(explode)], 'apiKey'],
    ['one that never runs is none', [when('/other', token), key], 'apiKey'],
    [
      'two headers are two schemes',
      [key, apiKey({ verify: explode, header: 'X-Tenant' })],
      'apiKey apiKey2',
    ],
    [
      'requestAuth has the scheme that it is given',
      [anyOf(token, requestAuth({ verify: explode }))],
      'bearerAuth | requestAuth',
    ],
    ['so has middleware', [fromExpress([onward, mine])], 'my_guard'],
    [
      'and a composition',
      [annotate(compose(pass, guest), { name: 'my guard', tags: ['auth'] })],
      'my_guard apiKey | my_guard',
    ],
  ])('security: %s', async (_what, steps, expected) => {
    const { security, components } = await operationUnder(steps, {
      schemes: { requestAuth: cookie, 'my guard': cookie },
    });
    expect(security.map((choice) => Object.keys(choice).join(' ')).join(' | ')).toBe(expected);
    expect(Object.keys(components.securitySchemes).sort()).toEqual(
      [...new Set(expected.match(/\w+/g))].sort(),
    );
  });

  test('the stock guards have their schemes, which can be replaced', async () => {
    const jwt = { type: 'http', scheme: 'bearer', bearerFormat: 'JWT' };
    expect(
      (await operationUnder([token, key, basic], { schemes: { bearerAuth: jwt } })).components
        .securitySchemes,
    ).toEqual({
      bearerAuth: jwt,
      apiKey: { type: 'apiKey', in: 'header', name: 'X-API-Key' },
      basicAuth: { type: 'http', scheme: 'basic' },
    });
  });

  test.each([
    ['my guard', mine],
    ['requestAuth', requestAuth({ verify: explode })],
    ['authorize', authorize(explode)],
    ['constructor', annotate(pass, { name: 'constructor', tags: ['auth'] })],
  ])('a guard with no scheme is an error that names it: %s', async (guard, step) => {
    await expect(operationUnder([step])).rejects.toThrow(
      `cannot describe POST /. The guard "${guard}" has no security scheme`,
    );
  });

  test("refusals have the problem's schema, unless the app formats its own", async () => {
    const steps = [
      timeout(1),
      token,
      authorize(explode),
      requireContentType('json'),
      concurrencyLimit({ max: 1 }),
    ];
    const problem = {
      content: { 'application/problem+json': { schema: { $ref: '#/components/schemas/Problem' } } },
    };
    const { responses } = await operationUnder(steps);
    expect(Object.keys(responses)).toEqual(['400', '401', '403', '415', '429', '503', 'default']);
    expect(responses).toMatchObject({ 401: problem, 503: problem });
    for (const own of [formatProblems(explode), throwProblems()]) {
      const formatted = await operationUnder([timeout(1, { status: 504 }), own, token]);
      expect(formatted.responses).toMatchObject({ 504: problem });
      expect(formatted.responses[401]).toEqual({ description: 'Unauthorized' });
    }
  });

  test('outer operations give defaults to inner ones', async () => {
    const outer = operation({
      tags: ['books'],
      summary: 'Outer',
      responses: { 404: 'No such book.', 200: 'Outer' },
    });
    const inner = operation({
      summary: 'Inner',
      description: 'Long.',
      operationId: 'addBook',
      deprecated: true,
      tags: undefined,
      responses: {
        200: z.string(),
        201: { description: 'A picture.', contentType: 'image/png' },
        '3XX': { schema: { type: 'null' } },
      },
    });
    expect(await operationUnder([outer, inner])).toMatchObject({
      tags: ['books'],
      summary: 'Inner',
      description: 'Long.',
      operationId: 'addBook',
      deprecated: true,
      responses: {
        200: { description: 'OK', content: { 'application/json': { schema: { type: 'string' } } } },
        201: { description: 'A picture.', content: { 'image/png': {} } },
        404: { description: 'No such book.' },
        '3XX': { content: { 'application/json': { schema: { type: 'null' } } } },
      },
    });
  });

  test("a Router's operation is not its neighbour's", async () => {
    const hidden = new Chain(operation({ hidden: true }));
    const app = express()
      .use(hidden.then(express.Router().get('/a', never)))
      .get('/b', never);
    expect(listed(await documentOf(app))).toEqual(['get /b']);
  });

  test('one route numbers its operations, and two routes may not share an id', async () => {
    const app = express();
    const routes = new Chain(operation({ operationId: 'show' })).on(app).get(['/a', '/b'], never);
    expect(Object.values((await documentOf(app)).paths).map(({ get }) => get.operationId)).toEqual([
      'show',
      'show2',
    ]);
    routes.get('/c', never);
    expect(() => toOpenApi(app, { info })).toThrow(
      'GET /c. Another route has the operationId "show"',
    );
  });
});

test('mistakes are refused at start-up', () => {
  expect(() => operation({ sumary: 'a' })).toThrow('no option "sumary"');
  expect(() => operation({ responses: { ok: 'a' } })).toThrow('not by "ok"');
  expect(() => operation({ responses: { 200: { type: 'string' } } })).toThrow('no option "type"');
  expect(() => new Chain(operation)).toThrow('write operation()');
  expect(() => toOpenApi({}, { info })).toThrow('needs an Express app');
  expect(() => toOpenApi(express5(), { info: { title: 'a' } })).toThrow('a title and a version');
});
