/** Compiled with @types/express 4 and 5, and never run. Each `@ts-expect-error` line must fail to compile. */
import { Chain, fromExpress, provide, type RequestOf } from 'chainware';
import { apiKey, authorize, throwProblems, validate } from 'chainware/wrappers';
import type connect from 'connect';
import express, { type ErrorRequestHandler, type Request, type RequestHandler } from 'express';
import { z } from 'zod';
import { is } from './is';

type User = { role: string };
declare const findUser: (key: string) => User | undefined;
declare const plain: RequestHandler;
declare const onError: ErrorRequestHandler;
declare const steps: RequestHandler[];
declare const forConnect: connect.NextHandleFunction;
const app = express();
const auth = new Chain(apiKey({ verify: findUser }));
const byId = validate({ params: z.object({ id: z.coerce.number() }) });

auth
  .on(app)
  .route('/books/:id')
  .all(plain)
  .get((req) => is<string>()(req.params.id, true) && is<User>()(req.user, true))
  .put(byId, (req) => is<number>()(req.params.id, true), onError)
  // @ts-expect-error the path has no such parameter
  .delete((req) => req.params.slug);

auth
  .on(app)
  .query('/books', (req) => is<User>()(req.user, true))
  .group(
    '/api',
    authorize((user) => user.role === 'admin'),
    express.Router(),
    onError,
  )
  .group(express.Router())
  .use(onError)
  .get('/:id', ...steps, (req) => is<string>()(req.params.id, true) && is<User>()(req.user, true))
  .get('/', forConnect, plain);
new Chain(fromExpress(forConnect), throwProblems({ as: ({ title }) => new Error(title) }));

// A controller's own types must agree with what validate has made
auth.on(app).get('/:id', byId, (_req: Request) => {});
auth.on(app).get('/:id', byId, (_req: Request<{ id: number }>) => {});
// @ts-expect-error id is a number now
auth.on(app).get('/:id', byId, (_req: Request<{ id: string }>) => {});
const titled = validate({ body: z.object({ title: z.string(), year: z.number().optional() }) });
auth
  .on(app)
  .post('/', titled, (_req: Request<object, unknown, { title: string; year?: number }>) => {});
// @ts-expect-error title is a string
auth.on(app).post('/', titled, (_req: Request<object, unknown, { title: number }>) => {});

const withBook = provide('book', (req: RequestOf<typeof auth, '/:id'>) => req.params.id);
auth.on(app).get('/:id', withBook, (req) => is<string>()(req.book, true));
