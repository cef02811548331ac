import { annotate, Chain, fromExpress, toExpress } from 'chainware';
import { authorize, bearerAuth, cache, holdResponse } from 'chainware/wrappers';
import compression from 'compression';
import session from 'express-session';
import helmet from 'helmet';
import Keyv from 'keyv';
import { randomUUID } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { expresses, listen } from '../helpers/hosts';
import { latch, turn, until } from '../helpers/wait';
import { awaiting, explode, ok } from '../helpers/wrappers';

const ttlMs = 60_000;
const hold = (next) => (req, res) => holdResponse(res, async () => (await next(req, res), turn()));

afterEach(() => jest.restoreAllMocks());

describe.each(expresses)('on %s', (_name, express) => {
  describe.each([
    ['under thenFunc', (chain, handler) => express().use(chain.thenFunc(handler))],
    ['in a Router', (chain, handler) => express().use(chain.then(express.Router().use(handler)))],
    ['after toExpress', (chain, handler) => express().use(toExpress(chain), handler)],
  ])('%s', (_where, mount) => {
    /** The handler answers with how often it has run, unless it is given. */
    async function site(wrappers, handler = (_req, res, run) => res.send(`${run}`)) {
      let runs = 0;
      return listen(mount(new Chain(...wrappers), (req, res) => void handler(req, res, ++runs)));
    }
    const twice = async (site, ...headers) => {
      const get = async () =>
        (await (headers.length ? site.get('/').set(...headers) : site.get('/'))).text;
      return [await get(), await get()];
    };

    test.each([
      ['alone', []],
      ['under a hold and compression', [fromExpress(compression({ threshold: 0 })), hold]],
    ])('50 conditional misses run the handler once, and all get 304: %s', async (_how, above) => {
      let [arrived, runs] = [0, 0];
      const count = (next) => (req, res) => (arrived++, next(req, res));
      const handler = (_req, res) => (
        runs++,
        until(() => arrived >= 50).then(() => res.set('ETag', '"1"').send('page'))
      );
      const app = await site([count, ...above, cache({ ttlMs })], handler);
      const replies = await Promise.all(
        Array.from({ length: 50 }, () => app.get('/').set('If-None-Match', '"1"')),
      );
      expect(replies.map(({ status, text }) => status + text)).toEqual(Array(50).fill('304'));
      await app
        .get('/')
        .expect(200, 'page')
        .expect('Content-Type', /html/)
        .expect('X-Cache', 'HIT');
      expect(runs).toBe(1);
    });

    test('a conditional miss gets the whole reply if that has changed, and 304 if it is not stored', async () => {
      const app = await site([cache({ ttlMs })], (req, res) => {
        res
          .set({ ETag: '"2"', 'Cache-Control': req.url === '/' ? 'public' : 'private' })
          .write('pa');
        res.end('ge');
      });
      await app.get('/').set('If-None-Match', '"1"').expect(200, 'page');
      await app.get('/private').set('If-None-Match', '"2"').expect(304);
    });

    test.each([
      'X-API-Key',
      'x_auth_token',
      'ApiKey',
      'X-Session-Id',
      'X-Forwarded-User',
      'Cf-Access-Jwt-Assertion',
      'X-Client-Cert',
    ])('%s makes a request personal', async (header) =>
      expect(await twice(await site([cache({ ttlMs })]), header, 'a')).toEqual(['1', '2']),
    );

    test("a browser's own headers do not", async () => {
      const headers = {
        'User-Agent': 'a',
        'Sec-Fetch-User': '?1',
        'Keep-Alive': '1',
        Traceparent: 'a',
        'X-Request-Id': 'a',
      };
      expect(await twice(await site([cache({ ttlMs })]), headers)).toEqual(['1', '1']);
    });

    test('a hit cannot skip authorize below the cache, though users share a key', async () => {
      const app = await site([
        bearerAuth({ verify: (role) => ({ role, team: 'books' }) }),
        cache({ ttlMs, key: (req) => req.user.team }),
        authorize((user) => user.role === 'admin'),
      ]);
      await app.get('/').auth('admin', { type: 'bearer' }).expect(200);
      await app.get('/').auth('reader', { type: 'bearer' }).expect(403);
    });

    test.each([
      ['above', false],
      ['below', false],
      ['below', true],
    ])("a page with helmet's nonce set %s the cache is not stored", async (side, reportOnly) => {
      const nonce = (_req, res) => `'nonce-${(res.locals.nonce = randomUUID())}'`;
      const csp = fromExpress(
        helmet({ contentSecurityPolicy: { reportOnly, directives: { scriptSrc: [nonce] } } }),
      );
      const wrappers = [csp, cache({ ttlMs })];
      const app = await site(side === 'above' ? wrappers : wrappers.reverse(), (_req, res) =>
        res.send(res.locals.nonce),
      );
      const [a, b] = [await app.get('/'), await app.get('/')];
      expect(a.text).not.toBe(b.text);
      expect(JSON.stringify(b.headers)).toContain(b.text);
    });

    test('a session that the handler starts is not shared, though a hold delays its cookie', async () => {
      const sessions = fromExpress(
        session({ secret: 's', resave: false, saveUninitialized: false }),
      );
      const app = await site([sessions, hold, cache({ ttlMs })], (req, res, run) =>
        res.send((req.session.csrf = `${run}`)),
      );
      expect(await twice(app)).toEqual(['1', '2']);
      const all = await Promise.all([1, 2, 3].map(() => app.get('/')));
      expect(new Set(all.map(({ text }) => text)).size).toBe(3);
    });

    test('a reply that a hold above turns into a failure is not stored, and one that it sends is', async () => {
      let fails = true;
      const fickle = (next) => (req, res) =>
        holdResponse(res, async () => {
          await next(req, res);
          if (fails) res.status(500);
          fails = false;
        });
      const app = await site([fickle, cache({ ttlMs })]);
      await app.get('/').expect(500);
      expect(await twice(app)).toEqual(['2', '2']);
    });

    test('s-maxage caps ttlMs', async () => {
      const lasting = (value) =>
        site([cache({ ttlMs })], (_req, res, run) =>
          res.set('Cache-Control', value).send(`${run}`),
        );
      for (const value of [
        's-maxage=0',
        'public, S-MAXAGE="0"',
        's-maxage=soon',
        's-maxage=9, s-maxage=0',
      ]) {
        expect(await twice(await lasting(value))).toEqual(['1', '2']);
      }
      const app = await lasting('s-maxage=10');
      expect(await twice(app)).toEqual(['1', '1']);
      jest.spyOn(Date, 'now').mockReturnValue(Date.now() + 10_000);
      await app.get('/').expect('2');
    });

    test('HEAD is a hit for a stored reply, and stores nothing itself', async () => {
      const app = await site([cache({ ttlMs })]);
      await app.head('/');
      await app.get('/').expect('2');
      await app.head('/').expect('X-Cache', 'HIT').expect('Content-Length', '1');
      await app.get('/').expect('2');
    });

    describe.each([
      ['memory', () => undefined],
      ['a Keyv', () => new Keyv()],
      ['a Map', () => new Map()],
    ])('tags in %s', (_store, store) => {
      const tagged = () => cache({ ttlMs, store: store(), tags: async (req) => ['all', req.path] });

      test('invalidate drops the replies with that tag, in each variant, and no others', async () => {
        const books = annotate(tagged(), { name: 'books' });
        const app = await site([books], (_req, res, run) => res.vary('Language').send(`${run}`));
        const look = async () =>
          [await app.get('/a'), await app.get('/a').set('Language', 'fr'), await app.get('/b')]
            .map(({ text }) => text)
            .join();
        expect([await look(), await look()]).toEqual(['1,2,3', '1,2,3']);
        await books.invalidate('/a');
        expect(await look()).toBe('4,5,3');
        await books.invalidate('all');
        expect([await look(), await look()]).toEqual(['6,7,8', '6,7,8']);
      });

      test('a fill in progress is neither stored nor given to a later request', async () => {
        const [books, slow] = [tagged(), latch()];
        const app = await site([books], (_req, res, run) =>
          run === 1 ? slow.open(res) : res.send('new'),
        );
        const first = app.get('/').then(({ text }) => text);
        const parked = await slow;
        await books.invalidate('all');
        await app.get('/').expect('new');
        parked.send('old');
        expect(await first).toBe('old');
        await app.get('/').expect('new');
      });

      test('the first simultaneous misses still run the handler once', async () => {
        const app = await site([awaiting, tagged()], (_req, res, run) =>
          turn().then(() => res.send(`${run}`)),
        );
        const all = await Promise.all([1, 2, 3, 4].map(() => app.get('/')));
        expect(all.map(({ text }) => text).join()).toBe('1,1,1,1');
      });
    });
  });
});

const serving = (wrapper, text) => listen(new Chain(wrapper).then((_req, res) => res.end(text)));

test('name keeps two caches, and their tags, apart in one store', async () => {
  const store = new Map();
  const [a, b] = ['a', 'b'].map((name) =>
    cache({ ttlMs, store, name, key: () => 1, tags: () => 'all' }),
  );
  const get = async (wrapper, text) =>
    (await (await serving(wrapper, text)).get('/').set('Host', 'shop.test')).text;
  expect([await get(a, 'a'), await get(b, 'b')]).toEqual(['a', 'b']);
  await cache({ ttlMs, store, name: 'a' }).invalidate('all');
  expect([await get(a, 'new'), await get(b, 'new')]).toEqual(['new', 'b']);
});

test.each([
  ['throws', explode],
  ['stalls', () => latch()],
  ['keeps its failure to itself', () => false],
])('when the store %s, invalidate rejects, and requests are served', async (_how, set) => {
  const kept = new Map();
  const store = {
    get: (key) => kept.get(key),
    set: (key, value) => kept.set(key, value),
    delete() {},
  };
  const books = cache({
    ttlMs,
    store,
    tags: (req) => req.url,
    storeTimeoutMs: 20,
    onStoreError() {},
  });
  const app = await serving(books, 'ok');
  await app.get('/');
  store.set = set;
  await expect(books.invalidate('/')).rejects.toThrow('stale replies may remain');
  await app.get('/other').expect(200, 'ok');
});

test('a tag whose version the store has lost costs a miss, and brings nothing back', async () => {
  const store = new Map();
  const app = await serving(cache({ ttlMs, store, tags: () => 'a' }), 'ok');
  await app.get('/');
  store.delete([...store.keys()][0]);
  await app.get('/').expect('X-Cache', 'MISS');
});

test('mistakes with tags are clear errors', async () => {
  await expect(cache({ ttlMs }).invalidate('a')).rejects.toThrow('tags option');
  await expect(cache({ ttlMs, tags: ok }).invalidate(['a'])).rejects.toThrow('the tag must be');
  for (const tags of [undefined, [7], Array(33).fill('a')]) {
    const failed = latch();
    const middleware = new Chain(cache({ ttlMs, tags: () => tags })).then(ok);
    await (
      await listen((req, res) => middleware(req, res, (error) => failed.open(error, res.end())))
    ).get('/');
    expect((await failed).message).toMatch('what tags returns');
  }
});

test('a stored entry that has a nonce is not served', async () => {
  const [[key, text]] = Object.entries(
    JSON.parse(readFileSync(`${__dirname}/../stored/server-v1.json`, 'utf8')),
  );
  const headers = [['content-security-policy', ["script-src 'nonce-1'"], 'set']];
  const store = new Map([[key, JSON.stringify({ ...JSON.parse(text), headers })]]);
  await (
    await serving(cache({ ttlMs, store }), 'new')
  )
    .get('/plain')
    .set('Host', 'shop.test')
    .expect('new');
});
