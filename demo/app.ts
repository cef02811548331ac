import { annotate, Chain, fromExpress, provide, type Wrapper } from 'chainware';
import connect from 'connect';
import cors from 'cors';
import express, { type Express } from 'express';
import helmet from 'helmet';
import { traced, tracing } from './trace';

const users = new Map([
  ['reader-key', { name: 'reader', role: 'reader' }],
  ['admin-key', { name: 'admin', role: 'admin' }],
]);

export function createApp(): Express {
  const books = [{ id: 1, title: 'Middlemarch' }];
  const login = provide(
    'user',
    (req, res) => users.get(req.get('x-api-key') ?? '') ?? res.sendStatus(401),
  );
  const adminsOnly: Wrapper<unknown, { user: { role: string } }> = (next) => (req, res) =>
    req.user.role === 'admin' ? next(req, res) : res.sendStatus(403);

  const noAuth = new Chain(tracing, traced(fromExpress(helmet())), traced(fromExpress(cors())));
  const auth = noAuth.append(traced(annotate(login, { name: 'login', tags: ['auth'] })));
  const admin = auth.append(traced(adminsOnly), traced(fromExpress(express.json())));

  const catalogue = express.Router();
  catalogue.get(
    '/',
    noAuth.thenFunc((_req, res) => res.json(books)),
  );
  const account = express.Router();
  account.get(
    '/',
    auth.thenFunc((req, res) => res.json(req.user)),
  );
  const office = express.Router();
  office.post('/books', (req, res) => {
    books.push({ id: books.length + 1, title: String(req.body?.title) });
    res.status(201).json(books.at(-1));
  });
  const legacy = connect().use('/hours', (_req, res) => res.end('9 to 5\n'));

  return express()
    .use('/books', catalogue)
    .use('/me', account)
    .use('/admin', admin.then(office))
    .use('/legacy', noAuth.then(legacy));
}
