/** What else each page claims, beyond the replies that it shows. `more` is code to run after the page's. */
import jwt from 'jsonwebtoken';
import fs from 'node:fs';
import net from 'node:net';
import { listen } from '../helpers/hosts';
import { expectValid } from '../helpers/openapi';
import { latch, until } from '../helpers/wait';

const bearer = (token) => ({ Authorization: `Bearer ${token}` });
const SHAPES = ['guard', 'token', 'callback', 'promise', 'role', 'counted', 'stamped', 'errors'];

const guides = {
  migrating: {
    more: `
      const shapes = {
        guard: [requireKey, requireKeyWrapper],
        token: [checkToken, checkTokenWrapper],
        callback: [loadAccount, loadAccountWrapper],
        promise: [loadBook, loadBookWrapper],
        role: [requireRole('admin'), requireRoleWrapper('admin')],
        counted: [countActive, countActiveWrapper],
        stamped: [stampTime, stampTimeWrapper],
        errors: [(req, res, next) => next(), sendErrorWrapper],
      };
      async function handler(req, res) {
        await new Promise(setImmediate);
        if (req.query.fail) throw Object.assign(new Error('failed below'), { status: +req.query.fail });
        res.json([res.locals, active]);
      }
      for (const [name, [before, after]] of Object.entries(shapes)) {
        app.get('/before/' + name + '/:id', before, handler, name === 'errors' ? sendError : []);
        new Chain(after).on(app).get('/after/' + name + '/:id', handler);
        new Chain().on(app).get('/step1/' + name + '/:id', before, handler, name === 'errors' ? sendError : []);
      }
      app.use((error, req, res, next) => res.status(500).send('the app got: ' + error.message));`,
    async check(app) {
      const good = {
        'X-API-Key': 'sesame',
        'X-Role': 'admin',
        ...bearer(jwt.sign({ sub: 'ann' }, 'change me', { noTimestamp: true })),
      };
      const requests = [
        ['1', good],
        ['1', {}],
        ['2', bearer('bad')],
        ['broken', good],
        ['1?fail=500', good],
        ['1?fail=409', good],
      ];
      for (const shape of SHAPES) {
        const repliesOf = async (version) => {
          const replies = [];
          for (const [path, sent] of requests) {
            const { status, text, headers } = await app
              .get(`/${version}/${shape}/${path}`)
              .set(sent);
            replies.push({ shape, status, text, headers: Object.keys(headers).sort() });
          }
          return replies;
        };
        const before = await repliesOf('before');
        expect(await repliesOf('after')).toEqual(before);
        expect(await repliesOf('step1')).toEqual(before);
        expect([before[0].status, before[4].status]).toEqual([200, 500]);
        const refuses = before.slice(1, 3).some(({ status }) => status >= 400);
        expect(refuses).toBe(SHAPES.indexOf(shape) < 5);
      }
    },
  },

  'sharing-stacks': {
    async check(app) {
      await app.get('/api/drafts/9').expect(401);
      await app.get('/api/drafts/9').set('X-API-Key', 'reader').expect(404);
      await app.get('/api/drafts/1').set('X-API-Key', 'reader').expect(200);
      await app.delete('/account/ann').set('X-API-Key', 'reader').expect(403);
      await app.delete('/account/ann').set('X-API-Key', 'admin').expect(204);
      await app
        .post('/api/books')
        .set('X-API-Key', 'admin')
        .type('json')
        .send('{')
        .expect(400)
        .expect('Content-Type', /problem/);
      await app.printed(/"status":400.*SyntaxError/);
      expect(app.output()).not.toContain('Warning');
    },
  },

  cors: {
    async check(app) {
      await app
        .put('/books/1')
        .set(bearer('sesame'))
        .expect(204)
        .expect('X-Content-Type-Options', 'nosniff');
      await app
        .put('/books/1')
        .type('json')
        .send('{')
        .expect(400)
        .expect('Content-Type', /problem/);
      await app.printed(/"status":400.*SyntaxError/);
      await app
        .get('/broken')
        .expect(500)
        .expect('Content-Type', /problem/);
      await app.printed(/"status":500.*a plain route failed/);
    },
  },

  'sign-in': {
    async check(app) {
      const as = (sub, options) => bearer(jwt.sign({ sub }, 'change me', options));
      await app.post('/login').send({ name: 'ann', password: 'guess' }).expect(401);
      const { body } = await app.post('/login').send({ name: 'ann', password: 'sesame' });
      await app.get('/me').set(bearer(body.token)).expect({ name: 'ann', role: 'reader' });
      await app
        .get('/me')
        .set(as('ann', { expiresIn: -1 }))
        .expect(401);
      await app.get('/admin/users').set(as('ann')).expect(403);
      await app.get('/admin/users').set(as('root')).expect(200);
      await app.get('/books/1').set(as('root')).expect(403);
      await app.get('/books/2').set(as('root')).expect(404);
    },
  },

  streams: {
    async check(app) {
      const events = (await fetch(`${app.url}/events`)).body.getReader();
      expect(Buffer.from((await events.read()).value).toString()).toBe('data: hello\n\n');
      await events.cancel();
      await app.printed(/"url":"\/events"/);
    },
  },

  openapi: {
    async check(app) {
      const { paths } = await expectValid((await app.get('/openapi.json')).body);
      expect(paths['/books'].post).toMatchObject({
        summary: 'Add a book',
        security: [{ bearerAuth: [] }],
      });
      await app.get('/docs/').expect(200, /swagger-ui/);
      await app.post('/books').set(bearer('sesame')).send({ title: 'Emma' }).expect(201);
    },
  },

  caching: {
    async check(app) {
      await app.post('/books').set('X-API-Key', 'sesame').send({ title: 'Sanditon' }).expect(201);
      await app.get('/books').expect(['Emma', 'Sanditon']);
      const seen = [];
      for (const key of ['sesame', 'sesame', 'secret'])
        seen.push(await app.get('/me').set('X-API-Key', key));
      for (const cookie of ['_ga=1', '_ga_X=2; _gid=3', '_ga=1; sid=4'])
        seen.push(await app.get('/new-books').set('Cookie', cookie));
      expect(seen.map(({ headers }) => headers['x-cache'])).toEqual([
        'MISS',
        'HIT',
        'MISS',
        'MISS',
        'HIT',
        undefined,
      ]);
    },
  },

  'calling-services': {
    more: `
      const told = new ClientChain(passOnId).then(async (request) => new Response(request.headers.get('X-Request-Id')));
      await remember(async () => console.log('id', await (await told(origin)).text()))({ id: 'abc' });
      const guarded = new ClientChain(breaker).then(async () => new Response('', { status: 503 }));
      for (let i = 0; i < 6; i++) console.log(await guarded(origin).then(({ status }) => status, ({ code }) => code));
      globalThis.fetch = async () => new Response('replaced');
      console.log(await (await mockable(origin)).text());`,
    check: (app) => app.printed(/id abc\n(503\n){5}EOPENBREAKER\n.*\nreplaced/),
  },

  observability: {
    async prepare() {
      const reported = latch();
      const sentry = await listen(async (req, res) => {
        const text = Buffer.concat(await req.toArray()).toString();
        if (text.includes('"exception"')) reported.open(text);
        res.end('{}');
      });
      return { reported, env: { SENTRY_DSN: `http://key@127.0.0.1:${sentry.port}/1` } };
    },
    async check(app, { reported }) {
      expect(await reported).toContain('no database');
      await app.printed(new RegExp(`"id":"${(await app.get('/broken')).headers['x-request-id']}"`));
      for (const name of ['requestId', 'recover', 'broken'])
        await app.printed(new RegExp(`name: '${name}'`));
    },
  },

  recipes: {
    more: "shop.get('/slow', (req, res) => (console.log('at work'), process.once('SIGUSR2', () => res.end('finished'))));",
    async check(app) {
      const key = { 'X-API-Key': 'sesame' };
      await app.get('/none').expect(404, { missing: '/none' });
      await app.printed(/"GET \/none HTTP\/1.1" 404/);
      expect(app.output()).not.toContain('/health');
      await app.get('/stats').set('Host', 'admin.example.com').expect(401);
      await app.get('/stats').set('Host', 'admin.example.com').set(key).expect(200);
      fs.mkdirSync(`${app.folder}/reports`);
      fs.writeFileSync(`${app.folder}/reports/a.txt`, 'sales');
      await app.get('/reports/a.txt').expect(401);
      await app.get('/reports/a.txt').set(key).expect('sales');

      const reply = app
        .get('/shops/1/slow')
        .set({ ...key, Connection: 'keep-alive' })
        .then(({ text, headers }) => `${text}, ${headers.connection}`);
      await app.printed(/at work/);
      app.child.kill('SIGTERM');
      const isRefused = () =>
        new Promise((resolve) => {
          const socket = net
            .connect(app.port, '127.0.0.1', () => resolve(!socket.destroy()))
            .on('error', resolve);
        });
      await until(isRefused);
      app.child.kill('SIGUSR2');
      expect([await reply, await app.exited]).toEqual(['finished, close', 0]);
    },
  },

  passport: {
    async check(app) {
      await app.post('/books').set(bearer('nobody')).expect(401);
      await app.post('/books').set(bearer('sesame')).send({ title: ' ' }).expect(422);
    },
  },
};

export const afterPasting = {
  ...Object.fromEntries(
    Object.entries(guides).map(([name, each]) => [`docs/guides/${name}.md`, each]),
  ),

  'docs/reference/api.md': {
    more:
      "const server = app.listen(0, '127.0.0.1', async () => {\n" +
      "console.log(await (await fetch('http://127.0.0.1:' + server.address().port + '/teams/1', { headers: { 'X-API-Key': 'sesame' } })).text());\n" +
      'process.exit(); });',
    check: (app) => app.printed(/\["1","readers"\]/),
  },

  'docs/reference/wrappers.md': {
    more: `
      import { Chain } from 'chainware';
      import { createServer } from 'node:http';
      const server = createServer(new Chain(shout).then((req, res) => res.end('ok'))).listen(0, '127.0.0.1', async () => {
        const response = await fetch('http://127.0.0.1:' + server.address().port);
        console.log(await response.text(), response.headers.get('Server-Timing'));
        process.exit();
      });`,
    check: (app) => app.printed(/200 2 false\nOK app;dur=/),
  },
};
