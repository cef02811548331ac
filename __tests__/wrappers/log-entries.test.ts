import bunyan from 'bunyan';
import { Chain, toExpress } from 'chainware';
import { classic, logger } from 'chainware/wrappers';
import { Console } from 'node:console';
import { Writable } from 'node:stream';
import pino from 'pino';
import winston from 'winston';
import { patchedExpresses } from '../helpers/agents';
import { expresses, listen } from '../helpers/hosts';
import { nextWarning } from '../helpers/process';
import { latch } from '../helpers/wait';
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
      expect(await routeOf('post', '/sub/1/in/2')).toBe('/<hidden>/:x');
      expect(await routeOf('get', '/none')).toBeUndefined();
      app.get('/late/:id', ok);
      expect(await routeOf('get', '/late/1')).toBe('/late/:id');
    });
  },
);
