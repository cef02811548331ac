import { reader } from './core.checks';

export const wrapperChecks = {
  'docs/wrappers.md: Recommended order': async (site, { logged }) => {
    await site.get('/admin/stats').expect(401);
    await site.get('/admin/stats').set(reader).expect(403);
    await site.get('/admin/stats').set('x-api-key', 'admin').expect(200);
    expect(logged.map(({ status }) => status)).toEqual([401, 403, 200]);
  },
  'docs/wrappers.md: Logging': async (site, { logged }) => {
    await site.get('/books/1').set(reader);
    expect(logged).toMatchObject([{ url: '/books/1', route: '/books/:id', user: 'reader' }]);
  },
  'docs/wrappers.md: Your own error format': (site) =>
    site.get('/broken').expect(500, { code: 500, message: 'Internal Server Error' }),
  'docs/cache.md: Dropping replies': async (site) => {
    await site.get('/books');
    await site.get('/books').expect('X-Cache', 'HIT');
    await site.post('/books').set(reader).expect(201);
    await site.get('/books').expect('X-Cache', 'MISS');
  },
  'docs/cache.md: A public page, for browsers with an analytics cookie': async (site) => {
    const seen = [];
    for (const cookie of ['_ga=1', '_ga_X=2; _gid=3', '_ga=1; sid=4']) {
      seen.push((await site.get('/books').set('Cookie', cookie)).headers['x-cache']);
    }
    expect(seen).toEqual(['MISS', 'HIT', undefined]);
  },
  'docs/wrappers.md: Timeouts': (site) => site.get('/report').expect({ aborted: false }),
  'docs/wrappers.md: Authentication': async (site) => {
    await site.get('/staff').auth('ann', 'guess').expect(401);
    await site.get('/staff').auth('ann', 'sesame').expect('ann');
  },
  'docs/wrappers.md: Credentials that depend on the request': async (site) => {
    const send = (host) => site.get('/me').set({ Host: host, Authorization: 'Bearer admin' });
    await send('shop.test').expect('admin');
    await send('other.test').expect(401);
    await site.get('/me').set(reader).expect('reader');
  },
  'docs/wrappers.md: Validation': async (site) => {
    await site.put('/books/1').set(reader).send({ title: 'Emma' }).expect([2, 'Emma']);
    await site.put('/books/1').set(reader).send({}).expect(400);
  },
  'docs/wrappers.md: Transactions': async (site, { logged }) => {
    await site.post('/books').expect(201, { title: 'Emma' });
    expect(logged).toEqual(['commit']);
  },
  'docs/wrappers.md: Work that outlives the connection': async (site, { logged }) => {
    await site.get('/admin/stats').expect(200);
    expect(logged).toEqual([0]);
  },
  'docs/wrappers.md: Response tools': async (site, { logged }) => {
    await site
      .get('/books')
      .expect(['EMMA'])
      .expect('Set-Cookie', /last-status=200/)
      .expect('Server-Timing', /dur=/);
    expect(logged).toEqual([8]);
  },
  "docs/cache.md: The server's cache": async (site) => {
    await site.get('/me').set(reader).expect('X-Cache', 'MISS');
    await site.get('/me').set(reader).expect('X-Cache', 'HIT');
    await site.get('/me').set('x-api-key', 'admin').expect('X-Cache', 'MISS');
  },
};
