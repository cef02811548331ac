/** Real packages, through fromExpress, under a wrapper that awaits. docs/reference/compatibility.md lists them. */
import { Chain, fromExpress } from 'chainware';
import compression from 'compression';
import cookieParser from 'cookie-parser';
import cors from 'cors';
import { rateLimit } from 'express-rate-limit';
import session from 'express-session';
import { query, validationResult } from 'express-validator';
import helmet from 'helmet';
import { createProxyMiddleware } from 'http-proxy-middleware';
import methodOverride from 'method-override';
import morgan from 'morgan';
import multer from 'multer';
import { Passport } from 'passport';
import { Strategy as Bearer } from 'passport-http-bearer';
import pinoHttp from 'pino-http';
import serveStatic from 'serve-static';
import { expresses, serve } from '../helpers/hosts';
import { deadOrigin, upstream } from '../helpers/upstream';
import { until } from '../helpers/wait';
import { boom, explode, recorder } from '../helpers/wrappers';

describe.each(expresses)('on %s', (_name, express) => {
  /** `ran(...)` checks what happened between the wrapper's going in and its one resumption. */
  async function under(middleware, answer = () => 'ok') {
    const { tag, events } = recorder();
    const handler = (req, res) => (events.push('handler'), res.json(answer(req)));
    const site = await serve(express, new Chain(tag('w'), fromExpress(middleware)).then(handler));
    const ran = async (...expected) => {
      await until(() => /^w (out|failed)/.test(events.at(-1)));
      expect(events.splice(0)).toEqual(['w in', ...expected]);
    };
    return Object.assign(site, {
      reached: () => ran('handler', 'w out 200'),
      answered: (status) => ran(`w out ${status}`),
      failed: async (message) => (
        await ran(expect.stringMatching(`^w failed.*${message}`)),
        expect(site.errors()).toHaveLength(1)
      ),
    });
  }

  test('helmet sets its headers, and fails on a bad directive', async () => {
    const site = await under(
      helmet({ contentSecurityPolicy: { directives: { scriptSrc: [(req) => req.query.src] } } }),
    );
    await site.get('/?src=a').expect('Content-Security-Policy', /script-src a/);
    await site.reached();
    await site.get('/?src=a;b').expect(500);
    await site.failed('invalid directive value');
  });

  test('cors allows an origin, answers a preflight, and refuses from a callback', async () => {
    const site = await under(
      cors({ origin: (origin, done) => setImmediate(done, origin === 'a' ? null : boom, true) }),
    );
    await site.get('/').set('Origin', 'a').expect('Access-Control-Allow-Origin', 'a');
    await site.reached();
    await site.options('/').set('Origin', 'a').expect(204);
    await site.answered(204);
    await site.get('/').set('Origin', 'b').expect(500);
    await site.failed('boom');
  });

  test('compression gzips, and declines when the client does', async () => {
    const site = await under(compression({ threshold: 0 }));
    await site.get('/').expect('Content-Encoding', 'gzip').expect('"ok"');
    await site.reached();
    expect((await site.get('/').set('Accept-Encoding', 'identity')).headers).not.toHaveProperty(
      'content-encoding',
    );
    await site.reached();
  });

  test('cookie-parser reads cookies, and refuses a forged signature', async () => {
    const site = await under(cookieParser('secret'), (req) => [req.cookies, req.signedCookies]);
    await site
      .get('/')
      .set('Cookie', 'a=1; b=s:2.forged')
      .expect([{ a: '1' }, { b: false }]);
    await site.reached();
  });

  test('express-session keeps a session, and fails with its store', async () => {
    const store = new session.MemoryStore();
    const site = await under(
      session({ store, secret: 's', resave: false, saveUninitialized: false }),
      (req) => (req.session.n = (req.session.n ?? 0) + 1),
    );
    const [cookie] = (await site.get('/').expect('1')).headers['set-cookie'];
    await site.reached();
    await site.get('/').set('Cookie', cookie).expect('2');
    await site.reached();
    store.get = (_id, done) => setImmediate(done, boom);
    await site.get('/').set('Cookie', cookie).expect(500);
    await site.failed('boom');
  });

  test('passport admits, and answers 401 from a callback', async () => {
    const passport = new Passport().use(
      new Bearer((token, done) => setImmediate(done, null, token === 'good' && { name: 'ann' })),
    );
    const site = await under(
      [passport.initialize(), passport.authenticate('bearer', { session: false })],
      (req) => req.user,
    );
    await site.get('/').auth('good', { type: 'bearer' }).expect({ name: 'ann' });
    await site.reached();
    await site.get('/').auth('bad', { type: 'bearer' }).expect(401);
    await site.answered(401);
  });

  test('multer takes a file, and fails on one that is too large', async () => {
    const site = await under(
      multer({ limits: { fileSize: 10 } }).single('file'),
      (req) => req.file.size,
    );
    await site.post('/').attach('file', Buffer.alloc(4), 'a').expect('4');
    await site.reached();
    await site.post('/').attach('file', Buffer.alloc(40), 'a').expect(500);
    await site.failed('File too large');
  });

  test.each([
    ['json', 'application/json', '{"a":1}', { a: 1 }],
    ['urlencoded', 'application/x-www-form-urlencoded', 'a=1', { a: '1' }],
    ['text', 'text/plain', 'a', '"a"'],
    ['raw', 'application/octet-stream', 'a', { type: 'Buffer', data: [97] }],
  ])(
    'express.%s parses a body, and fails on one that is too large',
    async (parser, type, body, parsed) => {
      const site = await under(express[parser]({ limit: 10, extended: false }), (req) => req.body);
      await site.post('/').type(type).send(body).expect(parsed);
      await site.reached();
      await site.post('/').type(type).send(body.repeat(20)).expect(413);
      await site.failed('too large');
    },
  );

  test('serve-static serves a file, falls through, or fails', async () => {
    const site = await under(serveStatic(`${__dirname}/../stored`));
    await site.get('/server-v1.json').expect(200);
    await site.answered(200);
    await site.get('/missing').expect('"ok"');
    await site.reached();
    const strict = await under(serveStatic(__dirname, { fallthrough: false }));
    await strict.get('/missing').expect(404);
    await strict.failed('(Not Found|ENOENT)');
  });

  test.each([
    ['morgan', (write) => morgan(':status', { stream: { write } }), (line) => Number(line)],
    ['pino-http', (write) => pinoHttp({}, { write }), (line) => JSON.parse(line).res.statusCode],
  ])('%s logs a reply, and the status of a failure', async (_logger, create, statusIn) => {
    const statuses = [];
    const site = await under([
      create((line) => statuses.push(statusIn(line))),
      (req, _res, next) => (req.url === '/' ? next() : explode()),
    ]);
    await site.get('/');
    await site.reached();
    await site.get('/fail');
    await site.failed('boom');
    expect(statuses).toEqual([200, 500]);
  });

  test('express-rate-limit admits, then answers 429', async () => {
    const site = await under(rateLimit({ limit: 1 }));
    await site.get('/').expect(200);
    await site.reached();
    await site.get('/').expect(429);
    await site.answered(429);
  });

  test('express-validator accepts a value, and refuses a bad one', async () => {
    const refuse = (req, res, next) =>
      validationResult(req).isEmpty() ? next() : res.sendStatus(422);
    const site = await under([query('n').isInt(), refuse]);
    await site.get('/?n=1').expect(200);
    await site.reached();
    await site.get('/?n=x').expect(422);
    await site.answered(422);
  });

  test('method-override changes a POST, and leaves a GET alone', async () => {
    const site = await under(methodOverride(), (req) => req.method);
    await site.post('/').set('X-HTTP-Method-Override', 'DELETE').expect('"DELETE"');
    await site.reached();
    await site.get('/').set('X-HTTP-Method-Override', 'DELETE').expect('"GET"');
    await site.reached();
  });

  test('http-proxy-middleware relays a reply, and answers 504 for a dead upstream', async () => {
    const site = await under(
      createProxyMiddleware({
        target: (await upstream((_req, res) => res.writeHead(201).end('far'))).url,
      }),
    );
    await site.get('/').expect(201, 'far');
    await site.answered(201);
    const dead = await under(createProxyMiddleware({ target: await deadOrigin() }));
    await dead.get('/').expect(504);
    await dead.answered(504);
  });
});
