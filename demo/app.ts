import { Chain, fromExpress } from 'chainware';
import {
  cache,
  concurrencyLimit,
  requireContentType,
  resource,
  roundRobin,
  setHeaders,
  validate,
  type LogEntry,
} from 'chainware/wrappers';
import connect from 'connect';
import express, { type Express } from 'express';
import { z } from 'zod';
import { begin, finish, openDatabase } from './database';
import type { Shared } from './redis';
import { createStacks } from './stacks';

const refusal = (status: number, message: string): Error =>
  Object.assign(new Error(message), { status });

const BookId = z.object({ id: z.coerce.number().int() });
const NewBook = z.object({ title: z.string().trim().min(1), shelf: z.string().default('fiction') });

export function createApp(shared: Shared, log: (entry: LogEntry) => void): Express {
  const db = openDatabase();
  const { noAuth, auth, admin } = createStacks(shared, log);

  // There is one connection, so requests take turns and nobody reads an open transaction.
  const inTurn = concurrencyLimit({ max: 1, queue: 100 });
  const bookCache = cache({
    name: 'books',
    ttlMs: 5_000,
    tags: () => 'books',
    store: shared.cache,
  });
  const reading = noAuth.append(bookCache, inTurn);
  const writing = new Chain(
    requireContentType('json'),
    fromExpress(express.json()),
    validate({ body: NewBook }),
    inTurn,
    resource('tx', {
      acquire: () => begin(db),
      // After the commit, and before the reply: the next reader sees the new book.
      async release(tx, outcome) {
        finish(tx, outcome);
        if (outcome.ok) await bookCache.invalidate('books');
      },
      holdResponse: true,
    }),
  );

  const books = express.Router();
  reading.on(books).get('/', (_req, res) => res.json(db.all('SELECT * FROM books')));
  reading
    .append(validate({ params: BookId }), setHeaders({ 'Cache-Control': 'max-age=5' }))
    .on(books)
    .get('/:id', (req, res) => {
      const book = db.get('SELECT * FROM books WHERE id = ?', req.params.id);
      if (!book) throw refusal(404, 'There is no such book.');
      res.json(book);
    });
  // Two warehouses take turns, and the first is always busy.
  const stock = roundRobin(
    (_req, res) => res.status(503).set('Retry-After', '0').json({ warehouse: 'busy' }),
    (_req, res) => res.json({ copies: 3 }),
  );
  auth.on(books).get('/:id/stock', stock);

  const account = express.Router();
  auth.on(account).get('/', (req, res) => res.json(req.user));

  const office = express.Router();
  writing.on(office).post('/books', (req, res) => {
    const { title, shelf } = req.body;
    const insert = 'INSERT INTO books (title, shelf) VALUES (?, ?) RETURNING *';
    res.status(201).json(req.tx.get(insert, [title, shelf]));
  });

  const legacy = connect().use('/hours', (_req, res) => res.end('9 to 5\n'));

  return express()
    .use('/books', books)
    .use('/me', account)
    .use('/admin', admin.then(office))
    .use('/legacy', noAuth.then(legacy));
}
