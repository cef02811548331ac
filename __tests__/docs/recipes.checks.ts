import { EventEmitter, once } from 'node:events';
import selfsigned from 'selfsigned';
import request from 'supertest';
import { listen, raw } from '../helpers/hosts';
import { latch } from '../helpers/wait';
import { guards, reader } from './core.checks';

const checks = {
  'Route groups with parameters': async (site) => {
    await site.get('/shops/1/books/2').expect(401);
    await site.get('/shops/1/books/2').set(reader).expect({ shop: '1', book: '2' });
  },
  'A table of endpoints': async (site) => {
    await guards(site, '/books');
    await guards(site, '/me');
  },
  'A health route': async (site, { logged }) => {
    await site.get('/health').expect({ status: 'ok' });
    await site.get('/other').expect(401);
    expect(logged).toEqual([401]);
  },
  'Static files with no directory listing': async (site) => {
    await site.get('/assets/stored/server-v1.json').expect(200);
    for (const path of ['/assets/stored', '/assets/stored/']) await site.get(path).expect(404);
  },
  'Virtual hosts': async (site) => {
    await site.get('/stats').set('Host', 'admin.example.com').expect(401);
    await site.get('/stats').set('Host', 'admin.example.com').set(reader).expect(200);
    await site.get('/stats').set(reader).expect(404);
  },
  'A custom 404': (site) => site.get('/none').expect(404, { missing: '/none' }),
  'Method override': (site) =>
    site.post('/books/1').set('X-HTTP-Method-Override', 'DELETE').expect(204),
  'Apache-format logs': async (site, { logged }) => {
    await site.get('/books');
    expect(logged).toContainEqual(
      expect.stringMatching(/^127\.0\.0\.1 - - \[.+\] "GET \/books HTTP\/1.1" 200 8/),
    );
  },
  'Injecting dependencies': (site) => site.get('/books/1').expect({ title: 'Emma' }),
  'Server timeouts': async (_site, { server }) => {
    expect([server.headersTimeout, server.requestTimeout]).toEqual([10_000, 30_000]);
    const site = await listen(server);
    await site
      .get('/')
      .set('Connection', 'keep-alive')
      .expect('Keep-Alive', /timeout=60/);
    expect((await raw(site, ['GET / HTTP/1.1', 'Host: x'])).status).toBe(200);
  },
  TLS: {
    prepare() {
      const extensions = [{ name: 'subjectAltName', altNames: [{ type: 7, ip: '127.0.0.1' }] }];
      const made = selfsigned.generate(undefined, {
        keySize: 2048,
        algorithm: 'sha256',
        extensions,
      });
      return { key: made.private, cert: made.cert };
    },
    async check(_site, { server, cert }) {
      const { port } = await listen(server);
      await request(`https://127.0.0.1:${port}`)
        .get('/')
        .ca(cert)
        .expect('ok')
        .expect('Strict-Transport-Security', /max-age/);
    },
  },
  'Graceful shutdown': {
    prepare() {
      const entered = latch();
      return { process: new EventEmitter(), entered, listener: (_req, res) => entered.open(res) };
    },
    async check(_site, { server, process, entered }) {
      const { url } = await listen(server);
      const reply = fetch(url);
      const res = await entered;
      process.emit('SIGTERM');
      const closed = once(server, 'close');
      await expect(fetch(url)).rejects.toThrow();
      res.end('finished');
      expect(await (await reply).text()).toBe('finished');
      await closed;
    },
  },
};

export const recipeChecks = Object.fromEntries(
  Object.entries(checks).map(([heading, check]) => [`docs/recipes.md: ${heading}`, check]),
);
