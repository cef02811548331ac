import bunyan from 'bunyan';
import { Chain, toExpress } from 'chainware';
import { ClientChain, logger as clientLogger } from 'chainware/client';
import { classic, logger } from 'chainware/wrappers';
import { Console } from 'node:console';
import { once } from 'node:events';
import net from 'node:net';
import { Writable } from 'node:stream';
import pino from 'pino';
import winston from 'winston';
import { patchedExpresses } from '../helpers/agents';
import { expresses, listen } from '../helpers/hosts';
import { freePort } from '../helpers/ports';
import { nextWarning } from '../helpers/process';
import { latch, until } from '../helpers/wait';
import { boom, explode, ok } from '../helpers/wrappers';

test.each([
  [
    'winston',
    (stream) =>
      winston.createLogger({
        format: winston.format.simple(),
        transports: new winston.transports.Stream({ stream }),
      }),
    /^info: GET \/a%s 200 in [\d.]+ ms \{.*"bytes":2/,
  ],
  ['pino', (stream) => pino(stream), /"bytes":2.*"msg":"GET \/a%s 200 in [\d.]+ ms"/],
  [
    'bunyan',
    (stream) => bunyan.createLogger({ name: 'app', stream }),
    /"bytes":2.*"msg":"GET \/a%s 200 in [\d.]+ ms"/,
  ],
  ['console', (stream) => new Console(stream), /message: 'GET \/a%s 200 in [\d.]+ ms'[^]*bytes: 2/],
])('%s writes a readable line with the fields', async (_name, create, expected) => {
  const line = latch();
  const log = create(
    new Writable({ write: (text, _encoding, done) => done(line.open(`${text}`)) }),
  );
  await (await listen(new Chain(logger({ log })).then(ok))).get('/a%s');
  expect(await line).toMatch(expected);
});

test('fields adds to the entry, as text, and replaces nothing', async () => {
  const entry = latch();
  const fields = (req, res) => ({ who: req.who, type: res.getHeader('a'), status: 0 });
  const handler = (req, res) => ((req.who = 'ann\n'), res.setHeader('a', 1).end());
  await (await listen(classic({ log: entry.open, fields }).then(handler))).get('/');
  expect(await entry).toMatchObject({ who: 'ann\\n', type: 1, status: 200 });
});

test.each([
  [explode, boom.message],
  [async () => ({}), 'must not be async'],
])('fields that fails costs no entry', async (fields, message) => {
  const entry = latch();
  await (await listen(classic({ log: entry.open, fields }).then(ok))).get('/').expect(200);
  expect(await entry).toMatchObject({ status: 200 });
  expect((await nextWarning()).message).toMatch(message);
});

describe.each([...expresses.map(([name, express]) => [name, () => express]), ...patchedExpresses])(
  'on %s',
  (_name, load) => {
    test('route is the full pattern', async () => {
      const express = load();
      let entry;
      const books = express.Router().get('/', ok).get('/:id', ok).post('/:id', explode);
      const app = express()
        .set('env', 'test')
        .use(toExpress(logger({ log: (written) => entry.open(written) })))
        .get(['/', '/home'], ok)
        .use('/shops/:shop/books', books)
        .use('/v2', new Chain().then(books))
        .use('/sub/:s', express().use('/in', express.Router().get('/:x', ok).post('/:x', explode)));
      const site = await listen(app);
      const routeOf = async (method, path) => {
        entry = latch();
        await site[method](path);
        return (await entry).route;
      };
      expect(await routeOf('get', '/')).toBe('/');
      expect(await routeOf('get', '/home?a')).toBe('/home');
      expect(await routeOf('get', '/shops/1/books')).toBe('/shops/:shop/books');
      expect(await routeOf('post', '/shops/1/books/1')).toBe('/shops/:shop/books/:id');
      expect(await routeOf('get', '/V2/7')).toBe('/v2/:id');
      expect(await routeOf('get', '/sub/1/in/2')).toBe('/sub/:s/in/:x');
      expect(await routeOf('post', '/sub/1/in/2')).toBe('/sub/:s/in/:x');
      expect(await routeOf('get', '/none')).toBeUndefined();
      app.get('/late/:id', ok);
      expect(await routeOf('get', '/late/1')).toBe('/late/:id');
    });
  },
);

describe('level', () => {
  const level = ({ url, status }) => url !== '/health' && (status < 400 ? 'debug' : 'warn');
  const byPath = (req, res) => res.writeHead(req.url === '/missing' ? 404 : 200).end();
  async function visit(options, paths) {
    const site = await listen(classic(options).then(byPath));
    for (const path of paths) await site.get(path);
  }

  test("chooses the logger's method, or no entry", async () => {
    const lines = [];
    const log = pino({ level: 'debug' }, { write: (line) => lines.push(JSON.parse(line)) });
    await visit({ log, level }, ['/health', '/', '/missing']);
    await until(() => lines.length > 1);
    expect(lines).toMatchObject([
      { level: 20, url: '/' },
      { level: 40, url: '/missing' },
    ]);
  });

  test('is a field for a function, and info stands in for a missing method', async () => {
    const entries = [];
    const push = (entry) => entries.push(entry);
    await visit({ log: push, level }, ['/missing']);
    await visit({ log: { info: push }, level }, ['/']);
    await until(() => entries.length > 1);
    expect(entries).toMatchObject([{ level: 'warn' }, { url: '/' }]);
  });

  test.each([() => 'loud', () => undefined, async () => 'warn', () => JSON.parse('')])(
    'that fails gives a warning, and loses no entry: %s',
    async (level) => {
      const entries = [];
      await visit({ log: (entry) => entries.push(entry), level }, ['/']);
      expect((await nextWarning()).message).toMatch("logger()'s level failed");
      expect(entries).toMatchObject([{ level: 'info' }]);
    },
  );
});

test('a refused connection to a host with two addresses is logged with its inner messages', async () => {
  const port = await freePort();
  const lookup = (_host, _options, done) =>
    done(
      null,
      ['127.0.0.1', '127.0.0.2'].map((address) => ({ address, family: 4 })),
    );
  const [error] = await once(
    net.connect({ host: 'two.test', port, lookup, autoSelectFamily: true }),
    'error',
  );
  const entries = [];
  const log = (entry) => entries.push(entry);
  await (await listen(classic({ log }).then(() => Promise.reject(error)))).get('/').expect(500);
  const failing = () => Promise.reject(new TypeError('fetch failed', { cause: error }));
  await expect(
    new ClientChain(clientLogger({ log })).then(failing)('http://two.test'),
  ).rejects.toThrow();
  await until(() => entries.length > 1);
  const both = expect.stringMatching(/127.0.0.1.*; .*127.0.0.2/);
  expect(entries.map((entry) => entry.error)).toMatchObject([
    { message: both, code: 'ECONNREFUSED' },
    { cause: both, code: 'ECONNREFUSED' },
  ]);
});
