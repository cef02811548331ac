import { Chain, fromExpress } from 'chainware';
import {
  cache,
  concurrencyLimit,
  requireContentType,
  resource,
  roundRobin,
  setHeaders,
  type LogEntry,
} from 'chainware/wrappers';
import connect from 'connect';
import express, { type Express } from 'express';
import { begin, finish, openDatabase } from './database';
import type { Shared } from './redis';
import { createStacks } from './stacks';
import { traced } from './trace';

const refusal = (status: number, message: string): Error =>
  Object.assign(new Error(message), { status });

export function createApp(shared: Shared, log: (entry: LogEntry) => void): Express {
  const db = openDatabase();
  const { noAuth, auth, admin } = createStacks(shared, log);

  // There is one connection, so requests take turns and nobody reads an open transaction.
  const inTurn = traced(concurrencyLimit({ max: 1, queue: 100 }));
  const reading = noAuth.append(traced(cache({ ttlMs: 5_000, store: shared.cache })), inTurn);
  const writing = new Chain(
    traced(requireContentType('json')),
    traced(fromExpress(express.json()), 'json'),
    inTurn,
    traced(resource('tx', { acquire: () => begin(db), release: finish, holdResponse: true })),
  );

  const books = express.Router();
  books.get(
    '/',
    reading.thenFunc((_req, res) => res.json(db.all('SELECT * FROM books'))),
  );
  books.get(
    '/:id',
    reading
      .append(setHeaders({ 'Cache-Control': 'max-age=5' }))
      .thenFunc<{ id: string }>((req, res) => {
        const book = db.get('SELECT * FROM books WHERE id = ?', req.params.id);
        if (!book) throw refusal(404, 'There is no such book.');
        res.json(book);
      }),
  );
  // Two warehouses take turns, and the first is always busy.
  const stock = roundRobin(
    (_req, res) => res.status(503).set('Retry-After', '0').json({ warehouse: 'busy' }),
    (_req, res) => res.json({ copies: 3 }),
  );
  books.get('/:id/stock', auth.then(stock));

  const account = express.Router();
  account.get(
    '/',
    auth.thenFunc((req, res) => res.json(req.user)),
  );

  const office = express.Router();
  office.post(
    '/books',
    writing.thenFunc((req, res) => {
      const { title, shelf = 'fiction' } = req.body ?? {};
      if (typeof title !== 'string' || !title.trim() || typeof shelf !== 'string') {
        throw refusal(400, 'Send a title, and optionally a shelf, as strings.');
      }
      res
        .status(201)
        .json(
          req.tx.get('INSERT INTO books (title, shelf) VALUES (?, ?) RETURNING *', [title, shelf]),
        );
    }),
  );

  const legacy = connect().use('/hours', (_req, res) => res.end('9 to 5\n'));

  return express()
    .use('/books', books)
    .use('/me', account)
    .use('/admin', admin.then(office))
    .use('/legacy', noAuth.then(legacy));
}
