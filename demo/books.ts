import { Chain, provide } from 'chainware';
import { operation } from 'chainware/openapi';
import {
  authorize,
  cache,
  concurrencyLimit,
  replies,
  requireContentType,
} from 'chainware/wrappers';
import { roundRobin, setHeaders, transaction, validate } from 'chainware/wrappers';
import express, { type ErrorRequestHandler, type Router } from 'express';
import createError from 'http-errors';
import multer from 'multer';
import { z } from 'zod';
import { openDatabase, withTransaction } from './database';
import type { Shared } from './redis';
import { admin, auth, noAuth } from './stacks';

const Book = z
  .object({ id: z.int(), title: z.string(), shelf: z.string(), owner: z.string() })
  .meta({ id: 'Book' });
const NewBook = z.object({ title: z.string().trim().min(1), shelf: z.string().default('fiction') });
const Cover = { type: 'object', properties: { cover: { type: 'string', format: 'binary' } } };

const upload = multer({ limits: { fileSize: 1024 * 1024, files: 1, fields: 0 } });
const badUpload: ErrorRequestHandler = (error: Error, _req, _res, next) =>
  next(createError(400, error.message));

export function bookRoutes(shared: Shared): Router {
  const router = express.Router();
  const db = openDatabase();
  const covers = new Map<number, Buffer>();

  // There is one connection, so requests take turns with it.
  const inTurn = concurrencyLimit({ max: 1, queue: 100 });
  const bookCache = cache({
    name: 'books',
    ttlMs: 5_000,
    tags: () => 'books',
    store: shared.cache,
  });
  const inTransaction = transaction<typeof db>(async (use) => {
    await withTransaction(db, use);
    // After the commit, and before the reply: the next reader sees the new book.
    await bookCache.invalidate('books').catch(console.error);
  });
  const withBook = new Chain(validate({ params: z.object({ id: z.int() }) })).append(
    operation({ responses: { 404: 'There is no such book.' } }),
    provide('book', (req) => {
      const row = db.get('SELECT * FROM books WHERE id = ?', req.params.id);
      if (!row) throw createError(404, 'There is no such book.');
      return Book.parse(row);
    }),
  );

  noAuth
    .on(router)
    .get(
      '/books',
      operation({ summary: 'List the books', responses: { 200: z.array(Book) } }),
      bookCache,
      inTurn,
      (_req, res) => res.json(db.all('SELECT * FROM books')),
    )
    .get(
      '/books/:id',
      operation({ summary: 'Show a book', responses: { 200: Book } }),
      bookCache,
      inTurn,
      withBook,
      setHeaders({ 'Cache-Control': 'max-age=5' }),
      (req, res) => res.json(req.book),
    )
    .get('/books/:id/cover', operation({ summary: 'Download a cover' }), withBook, (req, res) => {
      if (!covers.has(req.book.id)) throw createError(404, 'This book has no cover.');
      res.attachment('cover.png').send(covers.get(req.book.id));
    });

  auth
    .on(router)
    .put(
      '/books/:id/cover',
      operation({
        summary: 'Upload the cover of a book that you own',
        requestBody: { content: { 'multipart/form-data': { schema: Cover } } },
        responses: { 204: 'The cover is saved.' },
      }),
      withBook,
      authorize((user, req) => req.book.owner === user.name),
      upload.single('cover'),
      badUpload,
      (req, res) => {
        if (!req.file) throw createError(400, 'Send the file as "cover".');
        covers.set(req.book.id, req.file.buffer);
        res.sendStatus(204);
      },
    )
    // Two warehouses take turns, and the first is always busy.
    .get(
      '/books/:id/stock',
      operation({ summary: 'Count the copies in stock' }),
      roundRobin(
        (_req, res) => res.status(503).set('Retry-After', '0').json({ warehouse: 'busy' }),
        (_req, res) => res.json({ copies: 3 }),
      ),
    );

  admin
    .on(router)
    .post(
      '/admin/books',
      operation({ summary: 'Add a book' }),
      replies({ 201: Book, 409: 'There is no such shelf.' }),
      [requireContentType('json'), express.json()],
      validate({ body: NewBook }),
      new Chain(inTurn, inTransaction),
      (req, res) => {
        const insert = 'INSERT INTO books (title, shelf, owner) VALUES (?, ?, ?) RETURNING *';
        const row = req.tx.get(insert, [req.body.title, req.body.shelf, req.user.name]);
        res.status(201).json(row as z.infer<typeof Book>);
      },
    );
  return router;
}
