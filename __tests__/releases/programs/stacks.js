/** Stock wrappers in generated orders, among sessions, compression and a proxy. */
const { Chain, formatRoutes, fromExpress, listRoutes, provide, unless } = require('chainware');
const { toOpenApi } = require('chainware/openapi');
const stock = require('chainware/wrappers');
const compression = require('compression');
const express = require('express');
const session = require('express-session');
const fc = require('fast-check');
const { createProxyMiddleware } = require('http-proxy-middleware');
const { z } = require('zod');
const { generate, layouts, listen, logged, observe, send, settle, turn } = require('./tools');

const sessions = () => session({ secret: 's', resave: false, saveUninitialized: false });
const findUser = async (token) => token !== 'bad' && { role: token };

/** `seen` gets the log's entries and the releases. */
function wrappersFor(seen) {
  const lend = (key, options) =>
    stock.resource(key, {
      acquire: async () => key,
      release: (_value, { error, ...outcome }) =>
        void (seen[key] = { ...outcome, error: error?.message }),
      ...options,
    });
  return {
    requestId: () => stock.requestId(),
    traceId: () => stock.requestId({ header: 'X-Trace-Id' }),
    logger: () => stock.logger({ log: (entry) => (seen.log = logged(entry)) }),
    recover: () => stock.recover(),
    timeout: () => stock.timeout(60_000),
    setHeaders: () => stock.setHeaders({ 'X-Fixed': 'yes' }),
    bearerAuth: () => stock.bearerAuth({ verify: findUser }),
    apiKey: () => unless('GET /open', stock.apiKey({ verify: findUser, optional: true })),
    authorize: () => stock.authorize((user) => user.role === 'admin'),
    validate: () => stock.validate({ query: z.object({ page: z.coerce.number().default(1) }) }),
    cache: () => stock.cache({ ttlMs: 60_000 }),
    concurrencyLimit: () => stock.concurrencyLimit({ max: 1 }),
    resource: () => lend('db'),
    heldResource: () => lend('tx', { holdResponse: true }),
    allowMethods: () => stock.allowMethods('GET', 'POST'),
    requireContentType: () => stock.requireContentType('json'),
    formatProblems: () => stock.formatProblems(({ title }, _req, res) => res.json({ title })),
    throwProblems: () => stock.throwProblems(),
    provide: () => provide('tenant', async () => 'north'),
    session: () => fromExpress(sessions()),
    compression: () => fromExpress(compression()),
    own: () => (next) => async (req, res) => {
      try {
        await next(req, res);
      } finally {
        seen.resumedAt = res.statusCode;
      }
    },
  };
}

const above = {
  nothing: () => [],
  session: () => [sessions()],
  compression: () => [compression()],
};

const routesWith = (proxy) => ({
  open: ({ id, user, query, db, tx, tenant, abortSignal }, res) =>
    res.json({ id, user, query, db, tx, tenant, aborted: abortSignal?.aborted }),
  large: (_req, res) => turn().then(() => res.type('text').send('Emma '.repeat(1000))),
  login: (req, res) => (Object.assign(req.session ?? {}, { name: 'ann' }), res.redirect('/open')),
  conflict: (_req, res) => void setImmediate(() => res.sendStatus(409)),
  fails: (_req, _res, next) => void setImmediate(next, new Error('no database')),
  passes: (_req, _res, next) => next(),
  proxy,
});

const as = (token) => ({ Authorization: `Bearer ${token}`, 'X-API-Key': token });
const admin = { ...as('admin'), 'Accept-Encoding': 'gzip' };
const posting = (type) => ({
  method: 'POST',
  headers: { ...admin, 'Content-Type': type },
  body: '{}',
});

const requests = {
  guest: { path: '/open?page=2' },
  'guest again': { path: '/open?page=2' },
  'bad token': { path: '/large', headers: as('bad') },
  reader: { path: '/open', headers: as('reader') },
  'bad query': { path: '/open?page=x', headers: admin },
  'trace id': { path: '/open?t', headers: { ...admin, 'X-Trace-Id': 'trace' } },
  'request id': { path: '/open?r', headers: { ...admin, 'X-Request-Id': 'mine' } },
  HEAD: { method: 'HEAD', path: '/large', headers: admin },
  DELETE: { method: 'DELETE', path: '/open', headers: admin },
  JSON: { path: '/open', ...posting('application/json') },
  text: { path: '/open', ...posting('text/plain') },
  ...Object.fromEntries(
    Object.keys(routesWith()).map((name) => [name, { path: `/${name}`, headers: admin }]),
  ),
};

const cases = [
  ...generate(
    fc.tuple(
      fc.constantFrom(...Object.keys(above)),
      fc.shuffledSubarray(Object.keys(wrappersFor()), { minLength: 2, maxLength: 8 }),
      fc.constantFrom(...Object.keys(layouts)),
    ),
    90,
  ),
  ['nothing', ['requestId', 'logger', 'recover', 'traceId'], 'on'],
  ['nothing', ['traceId', 'requestId', 'logger', 'recover'], 'on'],
];

observe(async (note) => {
  const upstream = await listen((_req, res) => res.end('from upstream'));
  const routes = routesWith(createProxyMiddleware({ target: `http://127.0.0.1:${upstream.port}` }));
  for (const [first, names, layout] of cases) {
    const title = `${first}, then ${names.join(' ')}, under ${layout}`;
    const [app, seen] = [express(), {}];
    const wrappers = wrappersFor(seen);
    for (const middleware of above[first]()) app.use(middleware);
    try {
      const chain = new Chain(...names.map((name) => wrappers[name]()));
      layouts[layout](app, chain, '/:route', (req, res, next) =>
        routes[req.params.route](req, res, next),
      );
    } catch ({ message }) {
      await note(title, { refused: message });
      continue;
    }
    app.use((error, _req, res, _next) => res.status(error.status ?? 500).send(error.message));
    await note(title, {
      audit: formatRoutes(listRoutes(app)),
      document: toOpenApi(app, {
        info: { title: 'Books', version: '1' },
        schemes: { authorize: { type: 'http', scheme: 'basic' } },
      }),
    });
    const site = await listen(app);
    for (const [name, request] of Object.entries(requests)) {
      const reply = await send(site, request);
      await settle();
      await note(`${title}: ${name}`, { reply, ...seen });
      for (const key of Object.keys(seen)) delete seen[key];
    }
    site.close();
  }
});
