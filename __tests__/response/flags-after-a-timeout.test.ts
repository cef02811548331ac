/** The common ways in which code below a timeout reads `res`, and what each sees once the 503 has gone. */
import { Chain, toExpress } from 'chainware';
import { timeout } from 'chainware/wrappers';
import compression from 'compression';
import session from 'express-session';
import { createProxyMiddleware } from 'http-proxy-middleware';
import morgan from 'morgan';
import { once } from 'node:events';
import { finished } from 'node:stream/promises';
import onFinished from 'on-finished';
import pinoHttp from 'pino-http';
import { begin } from '../helpers/cuts';
import { expresses, listen } from '../helpers/hosts';
import { latch, settle, turn } from '../helpers/wait';

const afterClose = (read) => (see) => (_req, res) =>
  void res.on('close', () => settle().then(() => see(read(res))));
const sessions = (options) =>
  session({ secret: 's', resave: false, saveUninitialized: true, ...options });
const attempt = (write) => (res) => {
  try {
    write(res);
    return 'ignored';
  } catch (error) {
    return error.code;
  }
};

/** Each is middleware that tells `see` what it has found. The request then waits for ever. */
const idioms = [
  ['headersSent', true, afterClose((res) => res.headersSent)],
  ['writableEnded', true, afterClose((res) => res.writableEnded)],
  ['finished', true, afterClose((res) => res.finished)],
  ['writableFinished', false, afterClose((res) => res.writableFinished)],
  ['statusCode', 503, afterClose((res) => res.statusCode)],
  ['onFinished.isFinished', true, afterClose(onFinished.isFinished)],
  ['a late res.json', 'ignored', afterClose(attempt((res) => res.status(201).json({})))],
  ['a late writeProcessing', 'ignored', afterClose(attempt((res) => res.writeProcessing()))],
  [
    'on-finished',
    [503, true],
    (see) => (_req, res) => onFinished(res, () => see([res.statusCode, res.headersSent])),
  ],
  [
    'a finish listener',
    [true, true],
    (see) => (_req, res) => res.on('finish', () => see([res.writableEnded, res.writableFinished])),
  ],
  [
    'a close listener',
    [true, false],
    (see) => (_req, res) => res.on('close', () => see([res.writableEnded, res.writableFinished])),
  ],
  [
    'the order of events',
    ['finish', 'close'],
    (see) => (_req, res) => {
      const events = [];
      for (const name of ['finish', 'close'])
        res.on(name, () => events.push(name) === 2 && see([...events]));
    },
  ],
  [
    'stream.finished',
    503,
    (see) => (_req, res) =>
      void finished(res).then(
        () => see(res.statusCode),
        (error) => see(error.code),
      ),
  ],
  [
    'a long poll',
    'ended',
    (see) => async (_req, res) => {
      await once(res, 'close');
      for (let polls = 0; polls < 100 && !res.writableEnded; polls++) await turn();
      see(res.writableEnded ? 'ended' : 'still polling');
    },
  ],
  ['morgan', '503\n', (see) => morgan(':status', { stream: { write: see } })],
  [
    'pino-http',
    503,
    (see) => pinoHttp({}, { write: (line) => see(JSON.parse(line).res.statusCode) }),
  ],
  [
    'compression',
    'ignored',
    (see) => [compression({ threshold: 0 }), afterClose(attempt((res) => res.json({})))(see)],
  ],
  [
    'express-session',
    'ignored',
    (see) => [sessions(), afterClose(attempt((res) => res.json({})))(see)],
  ],
  [
    'http-proxy-middleware',
    'dropped',
    async (see) => {
      const asked = latch();
      const { url: target } = await listen((_req, res) => asked.open(res));
      const answerLate = (_req, res, next) => (
        res.on('close', () => asked.then((late) => late.end())),
        next()
      );
      const proxyRes = (_late, _req, res) => see(res.finished ? 'dropped' : 'piped');
      return [answerLate, createProxyMiddleware({ target, on: { proxyRes } })];
    },
  ],
];

describe.each(expresses)('on %s', (_name, express) => {
  const limit = () => toExpress(new Chain(timeout(20)));

  test.each(idioms)('below a timeout, %s gives %j', async (_idiom, expected, make) => {
    const seen = latch();
    const app = express()
      .set('env', 'test')
      .use(limit(), await make(seen.open), () => {});
    await (await listen(app)).get('/').expect(503);
    expect(await seen).toEqual(expected);
  });

  test.each([
    ['compression', compression({ threshold: 0 })],
    ['express-session', sessions()],
  ])(
    'the flags are true at once, though %s above has yet to pass the end on',
    async (_what, above) => {
      const seen = latch();
      const route = (req, res) =>
        (req.abortSignal.onabort = () => seen.open([res.headersSent, res.writableEnded]));
      await (
        await listen(express().use(above, limit(), (req, res) => void route(req, res)))
      )
        .get('/')
        .expect(503);
      expect(await seen).toEqual([true, true]);
    },
  );

  test.each([
    [503, () => {}],
    [200, (_req, res) => res.json({ books: [] })],
  ])('a %d that a stalled session store never ends is broken off', async (status, route) => {
    const store = Object.assign(new session.MemoryStore(), { set() {} });
    const client = begin(await listen(express().use(sessions({ store }), limit(), route)));
    expect(await client.reply).toMatch(new RegExp(`^HTTP/1.1 ${status}[^]*[^}]$`));
  });
});
