import { assertGuarded, Chain, listRoutes } from 'chainware';
import { apiKey, explain } from 'chainware/wrappers';
import express5 from 'express';
import Router22 from 'router22';
import { subscribe } from '../helpers/agents';
import { expresses, listen } from '../helpers/hosts';
import { documentOf } from '../helpers/openapi';
import { latch } from '../helpers/wait';
import { ok, pass, reply } from '../helpers/wrappers';

const auth = new Chain(apiKey({ verify: (key) => key }));
const onward = (_req, _res, next) => next();

describe.each([
  ...expresses.map(([name, express]) => [name, express, express.Router]),
  ['router 2.2', express5, Router22],
])('group on %s', (_name, express, Router) => {
  /** The guarded Router comes first, and an open handler takes whatever passes it. */
  function share(editing) {
    const app = express().set('env', 'test');
    auth.on(app).group('/api', editing);
    return listen(app.use('/api', (_req, res) => reply(res, 299)));
  }

  test('the chain runs only for a path and a method that the Router has', async () => {
    const site = await share(Router().use(onward).get('/mine', ok).post('/books/:id', ok));
    await site.post('/api/books/1').expect(401);
    await site.post('/api/books/1').set('X-API-Key', 'k').expect('ok');
    await site.post('/API/Books/1/?a=b').expect(401);
    await site.get('/api/books/1').expect(299);
    await site.head('/api/mine').expect(401);
    await site.head('/api/books/1').expect(299);
    await site.options('/api/books/1').expect(401);
    await site.options('/api/other').expect(299);
    await site.post('/api/books/%E0').set('X-API-Key', 'k').expect(400);
  });

  test('it sees nested Routers, handlers at a path, and routes that are added later', async () => {
    const [editing, inner] = [Router(), Router()];
    const site = await share(editing);
    editing.use('/shops/:shop', Router().use(inner)).use('/files', onward);
    editing.use('/errors', (error, _req, _res, next) => next(error));
    new Chain(pass)
      .on(editing)
      .use('/used', Router().get('/', ok))
      .group(Router().get(/^\/g$/g, ok));
    inner.route('/books').all(ok);
    for (const path of ['/shops/1/books', '/files/a/b', '/used', '/g', '/g'])
      await site.get(`/api${path}`).expect(401);
    for (const path of ['/shops/1', '/errors', '/used/more'])
      await site.get(`/api${path}`).expect(299);
    await site.get('/api/g').set('X-API-Key', 'k').expect('ok');
  });

  test('steps and error handlers are for the same requests as the chain', async () => {
    const app = express().set('env', 'test').use(express.json());
    const mark = (_req, res, next) => (res.set('Step', 'ran'), next());
    const teapot = (_error, _req, res, _next) => reply(res, 418);
    new Chain().on(app).group('/api', mark, Router().post('/a', ok), teapot);
    const site = await listen(app);
    await site.post('/api/a').expect('Step', 'ran');
    expect((await site.post('/api/b').expect(404)).headers).not.toHaveProperty('step');
    await site.post('/api/a').type('json').send('{').expect(418);
    await site.post('/api/b').type('json').send('{').expect(400);
  });
});

describe.each(expresses)('group on %s', (_name, express) => {
  test("the audit and the document count the chain for the Router's routes alone", async () => {
    const app = express();
    auth.on(app).group('/api', express.Router().post('/books', ok));
    new Chain().on(app).group('/api', express.Router().get('/books', ok));
    expect(listRoutes(app)).toMatchObject([
      { method: 'POST', path: '/api/books', tags: ['auth'] },
      { method: 'GET', path: '/api/books', before: [] },
    ]);
    expect(() => assertGuarded(app)).toThrow('1 route');
    expect((await documentOf(app)).paths['/api/books']).toMatchObject({
      post: { security: [{ apiKey: [] }] },
      get: { security: [] },
    });
  });

  test('explain and the channel that spans come from show only the group that was entered', async () => {
    const [app, drawn, names] = [express(), latch(), []];
    subscribe('chainware.layer', { start: ({ name }) => names.push(name) });
    const explained = new Chain(explain({ log: drawn.open }));
    explained.extend(auth).on(app).group(express.Router().post('/', ok));
    explained.on(app).group(express.Router().get('/', ok));
    await (await listen(app)).get('/').expect('ok');
    expect(await drawn).toMatch(/router.*answered/);
    expect(names).toEqual(['explain', 'router']);
  });

  test('anything but a Router or an app is refused at start-up', () => {
    expect(() => auth.on(express()).group('/api', ok)).toThrow('any other handler with use()');
  });
});
