/** Compiled with @types/express 4 and 5, and never run. Each `@ts-expect-error` line must fail to compile. */
import { annotate, Chain, fromExpress, fromExpressError, provide, unless } from 'chainware';
import { withFields, type Handler, type RequestOf, type Wrapper } from 'chainware';
import { anyOf, apiKey, authorize, bearerAuth, validate } from 'chainware/wrappers';
import express, { type ErrorRequestHandler, type RequestHandler, type Response } from 'express';
import * as v from 'valibot';
import { z } from 'zod';
import { is } from './is';

type User = { name: string };
declare const findUser: (key: string) => Promise<User | undefined>;
declare const plainHandler: RequestHandler;
declare const anyHandler: Handler;
declare const byId: RequestHandler<{ id: string }>;
declare const onError: ErrorRequestHandler;
const app = express();
const auth = new Chain(apiKey({ verify: findUser }));

// on
auth
  .on(app)
  .get('/shops/:shop/books/:id', (req) => {
    is<string>()(req.params.shop, true);
    is<string>()(req.params.id, true);
    is<User>()(req.user, true);
    // @ts-expect-error the path has no such parameter
    return req.params.other;
  })
  .put('/:id', byId)
  .post('/', plainHandler)
  .patch('/:id', anyHandler)
  .all([/a/, '/b'], (req, res, next) => (req.params.any ? res.end() : next()));
auth.on(express.Router()).delete('/:id', (req) => is<string>()(req.params.id, true));
// @ts-expect-error the handler wants a parameter that the path lacks
auth.on(app).get('/:slug', byId);
auth.on(app).get('/', plainHandler, plainHandler);

// validate
const checked = auth.append(
  validate({
    params: z.object({ id: z.coerce.number() }),
    query: v.object({ page: v.pipe(v.string(), v.transform(Number)) }),
    body: z.object({ title: z.string() }),
  }),
);
checked.on(app).post('/:id', (req) => {
  is<{ id: number }>()(req.params, true);
  is<{ page: number }>()(req.query, true);
  is<{ title: string }>()(req.body, true);
  is<User>()(req.user, true);
});
checked.thenFunc((req) => is<{ title: string }>()(req.body, true));
checked.then((req) => is<{ page: number }>()(req.query, true));
checked
  .append(provide('size', (req) => req.body.title.length))
  .thenFunc((req) => is<number>()(req.size, true));
checked.thenFunc(anyHandler);
checked.thenFunc(plainHandler);
checked.then(express.Router());
checked.on(app).get('/', anyHandler).get('/', plainHandler);
auth
  .append(validate({ body: z.string() }))
  .on(app)
  .post('/:id', (req) => is<string>()(req.params.id, true));
// @ts-expect-error not a schema
validate({ body: {} });

// A controller in another file
function controller(req: RequestOf<typeof checked>, res: Response) {
  is<{ title: string }>()(req.body, true);
  res.json(req.user.name);
}
function showBook(req: RequestOf<typeof auth, '/books/:id'>) {
  is<string>()(req.params.id, true);
}
checked.on(app).post('/:id', controller);
checked.thenFunc(controller);
auth.on(app).get('/books/:id', showBook);
// @ts-expect-error this chain has not parsed the body
auth.on(app).post('/:id', controller);
// @ts-expect-error this chain adds no user
new Chain().on(app).get('/books/:id', showBook);

// withFields
export const withStart: Wrapper<{ start: number }> = (next) => (req, res) =>
  next(withFields(req, { start: 1 }), res);
export const wrong: Wrapper<{ start: number }> = (next) => (req, res) =>
  // @ts-expect-error not what it says it adds
  next(withFields(req, { start: 'now' }), res);

// Auth
const guest = apiKey({ verify: findUser, optional: true });
new Chain(guest).thenFunc((req) => is<User | undefined>()(req.user, true));
new Chain(guest).append(authorize((user) => user.name)).thenFunc(anyHandler);
new Chain(anyOf(apiKey({ verify: findUser }), bearerAuth({ verify: () => 5 }))).thenFunc((req) =>
  is<User | number>()(req.user, true),
);
new Chain(anyOf(guest, guest)).thenFunc((req) => is<User | undefined>()(req.user, true));
new Chain(provide('tenant', () => 'a'))
  .append(bearerAuth({ verifyRequest: (req, token) => findUser(req.tenant + token) }))
  .thenFunc((req) => is<User>()(req.user, true));
new Chain(unless(['GET /health', '/public/*'], auth)).thenFunc((req) =>
  is<User | undefined>()(req.user, true),
);

// Plain middleware
const login = annotate(plainHandler, { tags: ['auth'] });
is<RequestHandler>()(login, true);
app.get('/:id', login, annotate(byId, { name: 'byId' }));
new Chain(fromExpress(login), fromExpressError([onError, (_error, _req, res, _next) => res.end()]));

// Code that is generic in what a chain adds
export function mount<Adds extends { user: User }>(chain: Chain<Adds>): Chain {
  chain.thenFunc((req) => req.params.id + req.user.name + req.body.title);
  chain.then((req) => req.query.page);
  return chain;
}
export const plain: Chain<{ user: User }> = checked;
