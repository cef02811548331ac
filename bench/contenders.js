/** What the request benchmarks compare. Each contender is the handlers of one Express 5 route. */
const apicache = require('apicache');
const { Chain, fromExpress } = require('chainware');
const {
  authorize,
  bearerAuth,
  cache,
  classic,
  replies,
  resource,
  timeout,
} = require('chainware/wrappers');
const connectTimeout = require('connect-timeout');
const express = require('express');
const morgan = require('morgan');
const { randomUUID } = require('node:crypto');
const { tracingChannel } = require('node:diagnostics_channel');
const onFinished = require('on-finished');
const { z } = require('zod');

const layers = Number(process.env.LAYERS ?? 10);
const counters = { handled: 0, logged: 0, layers: 0 };
const write = (line) => void (counters.logged += line.length > 0 ? 1 : 0);
const books = Array.from({ length: Number(process.env.BOOKS ?? 20) }, (_, id) => ({
  id,
  title: `Book number ${id}`,
}));
const findBooks = async () => books;
const findUser = (token) => token === 'good' && { role: 'admin' };

async function listBooks(_req, res) {
  counters.handled += 1;
  res.json(await findBooks());
}

const count = () => void (counters.layers += 1);
const middleware = (_req, _res, next) => (count(), next());
const finishing = (_req, res, next) => (onFinished(res, count), next());
const synchronous = (next) => (req, res) => (count(), next(req, res));
const catching = (next) => async (req, res) => {
  try {
    await next(req, res);
    count();
  } catch {
    res.sendStatus(500);
  }
};

/** An app's layers are different functions, and V8 must not take them for one. */
const many = (layer) =>
  Array.from({ length: layers }, (_, i) =>
    new Function('count', 'onFinished', `return ${layer} /* ${i} */`)(count, onFinished),
  );

/** Each gives the route's handlers, and what one request must add to the counters. */
const inRoute = (layer) => [[...many(layer), listBooks], { handled: 1, layers }];
const inChain = (layer, adapt = (same) => same) => [
  new Chain(...many(layer).map(adapt)).then(listBooks),
  { handled: 1, layers },
];

/** A Router under one wrapper. The request is for the last of its routes, which is the dearest to find. */
const inRouter = (method, routes) => () => {
  const router = express.Router();
  for (let n = 1; n < routes; n++) router.get(`/r${n}/:id`, listBooks);
  router.get('/books', listBooks);
  const mount = (app) => new Chain(synchronous).on(app)[method](router);
  return [{ mount }, { handled: 1, layers: 1 }];
};

function stockWith(log) {
  const stack = classic({ log }).append(
    timeout(5000),
    bearerAuth({ verify: findUser }),
    authorize((user) => user.role === 'admin'),
  );
  return [stack.then(listBooks), { handled: 1, logged: 1 }];
}

const isAdmin = (req, res, next) => (req.user.role === 'admin' ? next() : res.sendStatus(403));

const Users = z.array(
  z.object({ id: z.int(), name: z.string(), email: z.string(), joined: z.date() }),
);

/** Rows with a date and a field to strip, through `replies` or through the handler's own `parse`. */
const withRows = (count, usesReplies) => () => {
  const rows = Array.from({ length: count }, (_, id) => ({
    id,
    name: `User number ${id}`,
    email: `user${id}@example.com`,
    joined: new Date(id * 1e9),
    passwordHash: 'x'.repeat(60),
  }));
  const handler = async (_req, res) => {
    counters.handled += 1;
    res.json(usesReplies ? rows : Users.parse(rows));
  };
  const chain = usesReplies ? new Chain(replies({ 200: Users })) : new Chain();
  return [chain.then(handler), { handled: 1 }];
};

const contenders = {
  'replies, 20 rows': withRows(20, true),
  'parse, 20 rows': withRows(20, false),
  'replies, 2,000 rows': withRows(2000, true),
  'parse, 2,000 rows': withRows(2000, false),
  'use, 10 routes': inRouter('use', 10),
  'group, 10 routes': inRouter('group', 10),
  'use, 1,000 routes': inRouter('use', 1000),
  'group, 1,000 routes': inRouter('group', 1000),
  middleware: () => inRoute(middleware),
  'on-finished': () => inRoute(finishing),
  adapted: () => inChain(middleware, fromExpress),
  'synchronous wrappers': () => inChain(synchronous),
  'catching wrappers': () => inChain(catching),
  'with a resource made'() {
    resource('tx', { acquire() {}, release() {} });
    return contenders.middleware();
  },
  subscribed() {
    const nothing = () => {};
    tracingChannel('chainware.layer').subscribe({ start: nothing, asyncEnd: nothing });
    return contenders.adapted();
  },
  spans() {
    const { NodeTracerProvider } = require('@opentelemetry/sdk-trace-node');
    new NodeTracerProvider().register();
    require('chainware/otel').traceLayers();
    return contenders.adapted();
  },
  'channel cut out'() {
    require('../dist/engine/call').Call.prototype.trace = () => undefined;
    return contenders.adapted();
  },
  'stock stack': () => stockWith((entry) => write(JSON.stringify(entry))),
  'stock stack, pino': () => stockWith(require('pino')({}, { write })),
  'pino-http stack'() {
    const Bearer = require('passport-http-bearer');
    const passport = require('passport').use(
      new Bearer((token, done) => done(null, findUser(token))),
    );
    const genReqId = (req, res) => {
      const id = req.headers['x-request-id'] ?? randomUUID();
      res.setHeader('X-Request-Id', id);
      return id;
    };
    const stack = [
      require('pino-http')({ genReqId }, { write }),
      connectTimeout(5000),
      passport.authenticate('bearer', { session: false }),
      isAdmin,
    ];
    return [[...stack, listBooks], { handled: 1, logged: 1 }];
  },
  'morgan stack'() {
    morgan.token('id', (req) => req.id);
    const stack = [
      (req, res, next) => {
        res.setHeader('X-Request-Id', (req.id = req.headers['x-request-id'] ?? randomUUID()));
        next();
      },
      morgan(':id :method :url :status :res[content-length] :response-time', { stream: { write } }),
      connectTimeout(5000),
      (req, res, next) => {
        req.user = findUser(/^Bearer (\S+)$/i.exec(req.headers.authorization)?.[1]);
        return req.user ? next() : res.sendStatus(401);
      },
      isAdmin,
    ];
    return [[...stack, listBooks], { handled: 1, logged: 1 }];
  },
  cache: () => [
    new Chain(cache({ ttlMs: 3_600_000, key: () => 'all' })).then(listBooks),
    { handled: 0 },
  ],
  apicache: () => [[apicache.middleware('1 hour'), listBooks], { handled: 0 }],
};

module.exports = { contenders, counters };
