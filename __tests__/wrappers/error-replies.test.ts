/** How failures and refusals meet an app that has its own error handling. */
import { Chain, fromExpress, toExpress, when } from 'chainware';
import { apiKey, classic, recover, requestId, throwProblems, timeout } from 'chainware/wrappers';
import connect from 'connect';
import createError from 'http-errors';
import pinoHttp from 'pino-http';
import { expresses, hosts, listen, serve } from '../helpers/hosts';
import { takeWarnings } from '../helpers/process';
import { latch } from '../helpers/wait';
import { boom, explode, ok, reply } from '../helpers/wrappers';

const sorry = (_error, _req, res, _next) => reply(res, 500);
const quiet = { onError() {} };

describe.each([
  ['recover', new Chain(recover(quiet))],
  ['a bare server', new Chain()],
])('%s answers an error as finalhandler does', (_who, chain) => {
  const failing = (status, error) =>
    listen(chain.then((_req, res, next) => ((res.statusCode = status), next(error))));

  test('a status that is already set counts, and the text stays hidden', async () => {
    const site = await failing(404, Object.assign(new Error('secret'), { headers: { A: 'b' } }));
    const { text, headers } = await site.get('/').expect(404);
    expect([text.includes('secret'), headers.a]).toEqual([false, undefined]);
  });

  test("the error's own status comes first, and brings its headers", async () => {
    const site = await failing(404, createError(429, { headers: { 'Retry-After': '3' } }));
    await site.get('/').expect(429).expect('Retry-After', '3');
  });

  test('a status below 400 does not count', async () => {
    await (await failing(302, boom)).get('/').expect(500);
    takeWarnings();
  });
});

describe('with no host', () => {
  const rewrite = fromExpress((req, _res, next) => ((req.url = req.url.slice(3)), next()));
  const guard = when('/admin/*', () => (_req, res) => reply(res, 401));

  test('originalUrl is set, as Connect does', async () => {
    const show = (req, res) => res.end(`${req.originalUrl} ${req.url}`);
    await (await listen(new Chain(rewrite).then(show))).get('/v1/a').expect('/v1/a /a');
  });

  test.each([
    ['in the chain', new Chain(rewrite, guard).then(ok)],
    [
      'in a Connect app below it',
      new Chain(rewrite).then(connect().use('/admin', new Chain(guard).then(ok))),
    ],
  ])('a pattern %s matches the rewritten path', async (_where, listener) => {
    await (await listen(listener)).get('/v1/admin/a').expect(401);
  });
});

test.each(hosts)(
  'on %s, a header that is set after next names beforeHeaders',
  async (_name, host) => {
    const failed = latch();
    const late = (next) => async (req, res) => {
      await next(req, res);
      res.setHeader('X-Time', '1');
    };
    const site = await serve(host, new Chain(recover({ onError: failed.open }), late).then(ok));
    await site.get('/').expect('ok');
    expect(await failed).toMatchObject({
      code: 'ERR_HTTP_HEADERS_SENT',
      message: expect.stringContaining('beforeHeaders()'),
    });
  },
);

describe.each(expresses)('on %s', (_name, express) => {
  class ApiError extends Error {
    constructor(code, message) {
      super(message);
      this.code = code;
    }
  }
  const onlyOurs = (error, _req, res, _next) =>
    error instanceof ApiError ? reply(res, error.code, error.message) : reply(res, 500);
  const throwing = (as) => new Chain(recover(quiet), throwProblems({ as }), recover(quiet));

  test('throwProblems throws what as makes, past every recover', async () => {
    const app = express();
    throwing(({ status, title }) => new ApiError(status, title))
      .on(app)
      .get('/key', apiKey({ verify: Boolean }), ok)
      .get('/slow', timeout(1), () => {});
    const site = await listen(app.use(onlyOurs));
    await site
      .get('/key')
      .expect(401, 'Unauthorized')
      .expect('WWW-Authenticate', /ApiKey/);
    await site.get('/slow').expect(503, 'Service Unavailable');
  });

  test.each([[() => undefined], [async () => boom], [explode]])(
    'an as that gives no error lets nobody by',
    async (as) => {
      const app = express();
      throwing(as)
        .on(app)
        .get('/', apiKey({ verify: Boolean }), ok);
      await (await listen(app.use(onlyOurs))).get('/').expect(500);
    },
  );

  test.each([
    ["a route's own error handler", (logged, app) => logged.on(app).get('/', explode, sorry)],
    ['one among the steps', (logged, app) => logged.on(app).get('/', explode, sorry, ok)],
    [
      "the app's",
      (logged, app) =>
        new Chain()
          .on(app.use(toExpress(logged)))
          .get('/', explode)
          .use(sorry),
    ],
  ])('a failure that %s answers is logged as an error', async (_who, mount) => {
    const [app, entry] = [express(), latch()];
    mount(classic({ log: { info: () => entry.open('info'), error: entry.open } }), app);
    await (await listen(app)).get('/').expect(500);
    expect(await entry).toMatchObject({ status: 500, error: { message: 'boom' } });
  });

  test('a failure that is forgiven is not logged', async () => {
    const [app, entry] = [express(), latch()];
    classic({ log: entry.open })
      .on(app)
      .get('/', explode, (_error, _req, _res, next) => next(), ok);
    await (await listen(app)).get('/').expect('ok');
    expect(await entry).not.toHaveProperty('error');
  });

  test('a message cannot pass for a frame of the stack', async () => {
    const entry = latch();
    const forged = () => Promise.reject(new Error('a\n    at forged'));
    await (await serve(express, classic({ log: entry.open }).then(forged))).get('/');
    const [first, second] = (await entry).error.stack.split('\n');
    expect([first, second]).toEqual([
      'Error: a\\n    at forged',
      expect.stringMatching(/^ {4}at /),
    ]);
  });

  test('requestId keeps a text id that the request already has', async () => {
    const pino = pinoHttp({ genReqId: () => 'from-pino' }, { write() {} });
    const site = await serve(
      express,
      pino,
      new Chain(requestId()).then((req, res) => res.end(req.id)),
    );
    await site.get('/').expect('from-pino').expect('X-Request-Id', 'from-pino');
  });
});
