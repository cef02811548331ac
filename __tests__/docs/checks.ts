/** For each page, a proof that its samples do what it says. */
import { Chain } from 'chainware';
import { ClientChain } from 'chainware/client';
import { requestId } from 'chainware/wrappers';
import jwt from 'jsonwebtoken';
import { EventEmitter, once } from 'node:events';
import { readFileSync } from 'node:fs';
import selfsigned from 'selfsigned';
import request from 'supertest';
import { start } from '../helpers/child';
import { dial, listen } from '../helpers/hosts';
import { expectValid } from '../helpers/openapi';
import { text, upstream } from '../helpers/upstream';
import { latch, until } from '../helpers/wait';
import { ok, pass } from '../helpers/wrappers';
import { run, runApart } from './samples';

const reader = { 'x-api-key': 'reader' };
const bearer = (token) => ({ Authorization: `Bearer ${token}` });

async function guards(site, path, credentials = reader) {
  await site.get(path).expect(401);
  await site.get(path).set(credentials).expect(200);
}

const guides = {
  async 'sign-in'(site, { secret }) {
    await site.post('/login').send({ name: 'reader', password: 'guess' }).expect(401);
    const { body, headers } = await site
      .post('/login')
      .send({ name: 'reader', password: 'sesame' });
    const admin = bearer(jwt.sign({ sub: 'admin' }, secret));
    await guards(site, '/me', bearer(body.token));
    await site
      .get('/me')
      .set(bearer(jwt.sign({ sub: 'reader' }, secret, { expiresIn: -1 })))
      .expect(401);
    await site.get('/admin/stats').set(bearer(body.token)).expect(403);
    await guards(site, '/admin/stats', admin);
    await guards(site, '/books/1', { Cookie: headers['set-cookie'] });
    await site.get('/books/1').set(admin).expect(403);
    await site.get('/books/2').set(admin).expect(404);
  },

  async streams(site, { cataloguePath, logged }) {
    await site.put('/cover').attach('cover', Buffer.alloc(9), 'a.png').expect('9');
    expect(await text(fetch(`${site.url}/catalogue`))).toBe(readFileSync(cataloguePath, 'utf8'));
    const events = (await fetch(`${site.url}/events`)).body.getReader();
    expect(Buffer.from((await events.read()).value).toString()).toBe('data: hello\n\n');
    await events.cancel();
    await until(() => logged.length === 3);
  },

  async audit(site, { logged }, code) {
    await guards(site, '/admin/stats');
    expect(logged).toEqual([code.match(/(?<=^\/\/ ).*/gm).join('\n')]);
    await expect(run(code.replace("'/admin', login,", "'/admin',"))).rejects.toThrow(
      '/admin/stats',
    );
  },

  async openapi(site) {
    const { paths } = await expectValid((await site.get('/openapi.json')).body);
    expect(paths['/books'].post).toMatchObject({
      summary: 'Add a book',
      security: [{ bearerAuth: [] }],
    });
    await site.get('/docs/').expect(200, /swagger-ui/);
    await site.post('/books').set(bearer('reader')).send({ title: 'Emma' }).expect(201);
  },

  async caching(site) {
    await site.get('/books');
    await site.get('/books').expect('X-Cache', 'HIT');
    await site.post('/books').set(reader).expect(201);
    await site.get('/books').expect('X-Cache', 'MISS');
    for (const [key, status] of [
      ['reader', 'MISS'],
      ['reader', 'HIT'],
      ['admin', 'MISS'],
    ]) {
      await site.get('/me').set('x-api-key', key).expect('X-Cache', status);
    }
    const seen = [];
    for (const cookie of ['_ga=1', '_ga_X=2; _gid=3', '_ga=1; sid=4']) {
      seen.push((await site.get('/new-books').set('Cookie', cookie)).headers['x-cache']);
    }
    expect(seen).toEqual(['MISS', 'HIT', undefined]);
  },

  'calling-services': {
    async prepare() {
      const { url } = await upstream(({ url, headers }, res) => {
        if (url === '/busy') res.writeHead(503).end();
        else
          res
            .writeHead(url === '/id' || headers.authorization === 'Bearer fresh' ? 200 : 401)
            .end(headers['x-request-id']);
      });
      return { origin: url };
    },
    async check(_site, { origin, response, logged, remember, passOn, breaker, canned }, code) {
      expect([response.status, logged.length]).toEqual([200, 1]);
      expect(await (await canned(origin)).json()).toEqual(['Emma']);

      const api = new ClientChain(passOn, breaker).then(fetch);
      const relay = async (_req, res) => res.end(await text(api(`${origin}/id`)));
      await (
        await listen(new Chain(requestId(), remember).then(relay))
      )
        .get('/')
        .set('X-Request-Id', 'abc')
        .expect('abc');
      for (let i = 0; i < 4; i++) expect((await api(`${origin}/busy`)).status).toBe(503);
      await expect(api(origin)).rejects.toMatchObject({ code: 'EOPENBREAKER' });

      const mocked = await runApart(`const origin = '${origin}', account = { token: 'fresh' };
        ${code}
        const { http, HttpResponse } = require('msw');
        require('msw/node').setupServer(http.get(origin + '/busy', () => HttpResponse.json('mocked'))).listen();
        log(await (await mockable(origin + '/busy')).json());`);
      expect(mocked.at(-1)).toBe('mocked');
    },
  },

  testing: {
    prepare: () => ({ jest }),
    async check(site, { logged }, code) {
      const hangUp = dial(site, '/books');
      await until(() => logged.length === 1);
      hangUp();
      await until(() => logged.length === 2);
      expect(logged[0]).toMatch(/^GET \/books {2}still open after .* ms, waiting in forgetful\n/);
      // The sample is a test itself, so it must fail when what it tests is broken.
      for (const requireUser of [
        pass,
        () => ok,
        (next) => (req, res) => next(req, res.status(401)),
      ]) {
        await expect(run(code, { jest, requireUser })).rejects.toThrow();
      }
    },
  },

  observability: {
    async apart(code) {
      const [errors, spans] = await runApart(`
        const sent = [];
        const send = async ([, items]) => (sent.push(...items.map(([, item]) => item)), {});
        const sentryOptions = { dsn: 'http://key@127.0.0.1/1', transport: () => ({ send, flush: async () => true }) };
        ${code}
        const app = require('express')();
        new (require('chainware').Chain)(reported).on(app).get('/:status', function broken(req) {
          throw require('http-errors')(Number(req.params.status), 'failed with ' + req.params.status);
        });
        const server = app.listen(0, '127.0.0.1');
        await require('node:events').once(server, 'listening');
        for (const status of [500, 404]) await fetch('http://127.0.0.1:' + server.address().port + '/' + status);
        await Sentry.flush();
        log(sent.flatMap(({ exception, transaction }) => (exception ? [[exception.values[0].value, transaction]] : [])));
        log(sent.flatMap(({ items = [] }) => items.map(({ name }) => name)));`);
      expect(errors).toEqual([['failed with 500', 'GET /:status']]);
      expect(spans).toEqual(expect.arrayContaining(['recover', 'broken']));
    },
  },

  recipes: {
    prepare() {
      const extensions = [{ name: 'subjectAltName', altNames: [{ type: 7, ip: '127.0.0.1' }] }];
      const made = selfsigned.generate(undefined, {
        keySize: 2048,
        algorithm: 'sha256',
        extensions,
      });
      return { key: made.private, cert: made.cert, process: new EventEmitter() };
    },
    async check(site, { logged, server, cert, process, shop }) {
      await site.get('/health').expect({ status: 'ok' });
      await site.get('/none').expect(404, { missing: '/none' });
      expect(logged).toEqual([
        expect.stringMatching(/^127\.0\.0\.1 - - \[.+\] "GET \/none HTTP\/1.1" 404/),
      ]);
      const remove = () => site.post('/shops/1/books/2').set('X-HTTP-Method-Override', 'DELETE');
      await remove().expect(401);
      await remove().set(reader).expect({ shop: '1', book: '2' });
      await site.get('/assets/stored/server-v1.json').expect(200);
      for (const path of ['/assets/stored', '/assets/stored/']) await site.get(path).expect(404);
      await site.get('/stats').set('Host', 'admin.example.com').expect(401);
      await site.get('/stats').set('Host', 'admin.example.com').set(reader).expect(200);
      await site.get('/stats').set(reader).expect(404);

      expect([server.headersTimeout, server.requestTimeout]).toEqual([10_000, 30_000]);
      const entered = latch();
      shop.get('/slow', (_req, res) => entered.open(res));
      const secure = request(`https://127.0.0.1:${(await listen(server)).port}`);
      const reply = secure
        .get('/shops/1/slow')
        .ca(cert)
        .set(reader)
        .then(({ text }) => text);
      const res = await entered;
      process.emit('SIGTERM');
      const closed = once(server, 'close');
      await expect(secure.get('/health').ca(cert)).rejects.toThrow('ECONNREFUSED');
      res.end('finished');
      expect(await reply).toBe('finished');
      await closed;
    },
  },
};

export const checks = {
  ...Object.fromEntries(
    Object.entries(guides).map(([name, check]) => [`docs/guides/${name}.md`, check]),
  ),

  'README.md': {
    async apart(code) {
      const more = `
        await request(app).delete('/books').set('x-user', 'reader').expect(403);
        await request(app).delete('/books').set('x-user', 'root').expect(204);
        console.log(Object.keys((await request(app).get('/openapi.json')).body.paths));`;
      const { exited, output } = start(process.execPath, [
        '--input-type=module',
        '-e',
        code + more,
      ]);
      expect([await exited, output()]).toEqual([
        0,
        expect.stringMatching(/^\/books 401 \d+ ms\n.*403.*\n.*204.*\n\[ '\/books' \]\n$/),
      ]);
    },
  },

  'docs/reference/api.md': (site) => site.get('/teams/1').set(reader).expect(['1', 'readers']),

  async 'docs/reference/wrappers.md'(_site, { stamp, logged }) {
    await (
      await listen(new Chain(stamp).then(ok))
    )
      .get('/')
      .expect('OK')
      .expect('Server-Timing', /dur=/);
    expect(logged).toEqual([2]);
  },
};
