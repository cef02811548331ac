import { annotate, assertGuarded, bubbleErrors, listRoutes, toExpress } from 'chainware';
import { operation, toOpenApi } from 'chainware/openapi';
import * as wrappers from 'chainware/wrappers';
import fc from 'fast-check';
import { z } from 'zod';
import { cleanUp } from '../helpers/cleanup';
import { frameworks, listen } from '../helpers/hosts';
import { takeWarnings } from '../helpers/process';
import { settle } from '../helpers/wait';
import { settings, timeLimit } from './settings';

const w = wrappers;
const verify = (secret) => secret === 'good' && { name: 'Ann' };

/** Each stock wrapper. `say` records what it reports. */
const stock = {
  allowMethods: () => w.allowMethods('GET'),
  anyOf: () => w.anyOf(w.apiKey({ verify }), w.bearerAuth({ verify })),
  apiKey: () => w.apiKey({ verify, optional: true }),
  authorize: () =>
    annotate(
      w.authorize((user) => user.name === 'Ann'),
      { tags: ['admin'] },
    ),
  basicAuth: () => w.basicAuth({ verify }),
  bearerAuth: () => w.bearerAuth({ verify }),
  cache: () => w.cache({ ttlMs: 60_000 }),
  concurrencyLimit: () => w.concurrencyLimit({ max: 5 }),
  explain: (say) => w.explain({ log: () => say('explained') }),
  formatProblems: () => w.formatProblems(({ title }, _req, res) => res.end(title)),
  logger: (say) =>
    w.logger({ log: ({ status, answeredBy, error }) => say([status, answeredBy, error?.message]) }),
  operation: () => operation({ summary: 'A route' }),
  recover: (say) => w.recover({ onError: ({ message }) => say(message) }),
  replies: (say) =>
    w.replies({ 200: z.object({}).loose() }, { onMismatch: ({ message }) => say(message) }),
  requestAuth: () => w.requestAuth({ verify: (req) => verify(req.headers['x-api-key']) }),
  requestId: () => w.requestId(),
  requireContentType: () => w.requireContentType('application/json'),
  resource: (say) => w.resource('db', { acquire: () => 'db', release: (_db, { ok }) => say(ok) }),
  setHeaders: () => w.setHeaders({ 'X-A': 'b' }),
  throwProblems: () => w.throwProblems(),
  timeout: () => w.timeout(10_000),
  transaction: (say) =>
    w.transaction((use) =>
      use('tx').then(
        () => say('commit'),
        () => say('rollback'),
      ),
    ),
  validate: () => w.validate({ query: z.object({ page: z.int().default(1) }) }),
};

test('the table has every stock wrapper', () => {
  const others =
    /^(?:beforeHeaders|classic|holdResponse|observeResponse|roundRobin|safeEqual|waitForWork)$/;
  expect(Object.keys(stock)).toEqual(
    expect.arrayContaining(Object.keys(w).filter((name) => !others.test(name))),
  );
});

const handlers = {
  answers: ({ user, query, db, tx }, res) =>
    res.setHeader('Content-Type', 'application/json').end(JSON.stringify({ user, query, db, tx })),
  fails: (_req, _res, next) => next(new Error('planned')),
  passes: (_req, _res, next) => next(),
};

const requests = fc.record({
  method: fc.constantFrom('get', 'post'),
  path: fc.constantFrom('/a', '/a?page=2', '/a?page=x'),
  headers: fc.constantFrom(
    {},
    { 'X-API-Key': 'good', Authorization: 'Bearer good' },
    { Authorization: 'Bearer bad' },
  ),
});

async function observe({ host: [name, createApp], names, inRoute, handler, sent }, mount) {
  const said = [];
  const list = names.map((each) => mount(stock[each]((what) => said.push(what))));
  const app = createApp();
  if (inRoute && name !== 'Connect') app.get('/a', list, handlers[handler]);
  else for (const each of [...list, handlers[handler]]) app.use('/a', each);
  app.use(bubbleErrors());
  app.use((error, _req, res, _next) => res.writeHead(error.status ?? 500).end(error.message));
  const site = await listen(app);
  const replies = [];
  for (const { method, path, headers } of sent) {
    const reply = await site[method](path).set({ ...headers, 'X-Request-Id': 'one' });
    replies.push([
      reply.status,
      reply.text,
      { ...reply.headers, date: 0, age: 0, 'cache-status': 0 },
    ]);
    await settle();
  }
  const attempt = (read) => {
    try {
      return read(app);
    } catch ({ message }) {
      return message;
    }
  };
  const schemes = {
    requestAuth: { type: 'http', scheme: 'a' },
    authorize: { type: 'http', scheme: 'b' },
  };
  const read = [
    listRoutes,
    assertGuarded,
    (app) => toOpenApi(app, { info: { title: 'a', version: '1' }, schemes }),
  ].map(attempt);
  await settle();
  return { replies, said, read, warnings: takeWarnings().map(({ message }) => message) };
}

const apps = (names) =>
  fc.record({
    host: fc.constantFrom(...frameworks),
    names,
    inRoute: fc.boolean(),
    handler: fc.constantFrom(...Object.keys(handlers)),
    sent: fc.array(requests, { minLength: 1, maxLength: 3 }),
  });

async function expectSame(app) {
  expect(await observe(app, (wrapper) => wrapper)).toEqual(
    await observe(app, (wrapper) => toExpress(wrapper)),
  );
}

test(
  'stock wrappers that are given straight to a host do what they do under toExpress',
  async () => {
    const sent = [
      { method: 'get', path: '/a', headers: { 'X-API-Key': 'good', Authorization: 'Bearer good' } },
    ];
    const examples = frameworks.flatMap((host) =>
      Object.keys(stock).map((name) => [
        { host, names: [name], inRoute: true, handler: 'answers', sent },
      ]),
    );
    const names = fc.shuffledSubarray(Object.keys(stock), { minLength: 1, maxLength: 4 });
    await fc.assert(fc.asyncProperty(apps(names), expectSame).afterEach(cleanUp), {
      ...settings,
      examples,
      numRuns: settings.numRuns + examples.length,
    });
  },
  timeLimit,
);
