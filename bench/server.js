/** One contender's Express 5 server. It tells its parent its port and, when asked, its counters. */
const apicache = require('apicache');
const { Chain } = require('chainware');
const { cache, classic } = require('chainware/wrappers');
const express = require('express');
const morgan = require('morgan');
const { randomUUID } = require('node:crypto');

const counters = { handled: 0, logged: 0, layers: 0 };
const write = (line) => void (counters.logged += line.length > 0 ? 1 : 0);
const books = Array.from({ length: 20 }, (_, id) => ({ id, title: `Book number ${id}` }));

function listBooks(_req, res) {
  counters.handled += 1;
  res.json(books);
}

const ten = (layer) => Array(10).fill(layer);

const wrapper = (next) => (req, res) => {
  counters.layers += 1;
  return next(req, res);
};

function middleware(_req, _res, next) {
  counters.layers += 1;
  next();
}

const contenders = {
  'ten wrappers': (app) => app.get('/books', new Chain(...ten(wrapper)).then(listBooks)),
  'ten middleware': (app) => app.get('/books', ten(middleware), listBooks),
  express: (app) => app.get('/books', listBooks),
  classic: (app) =>
    app.get('/books', classic({ log: (entry) => write(JSON.stringify(entry)) }).then(listBooks)),
  morgan(app) {
    morgan.token('id', (req) => req.id);
    app.use((req, res, next) => {
      res.setHeader('X-Request-Id', (req.id = req.headers['x-request-id'] ?? randomUUID()));
      next();
    });
    app.use(
      morgan(':id :method :url :status :res[content-length] :response-time', { stream: { write } }),
    );
    app.get('/books', listBooks);
    app.use((error, _req, res, _next) => res.status(error.status ?? 500).json({}));
  },
  cache: (app) => app.get('/books', new Chain(cache({ ttlMs: 3_600_000 })).then(listBooks)),
  apicache: (app) => app.get('/books', apicache.middleware('1 hour'), listBooks),
};

const app = express();
contenders[process.argv[2]](app);
const server = app.listen(0, '127.0.0.1', () => process.send(server.address().port));
process.on('message', () => process.send({ ...counters, cpu: process.cpuUsage() }));
process.on('disconnect', () => process.exit());
