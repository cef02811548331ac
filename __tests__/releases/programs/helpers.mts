/** Helpers and wrappers of users' own, which compiled on 0.3.0 or on 0.4.0. */
/* eslint-disable @typescript-eslint/no-empty-object-type, @typescript-eslint/no-explicit-any -- as users write them */
import {
  annotate,
  Chain,
  compose,
  fromExpress,
  provide,
  toExpress,
  when,
  withFields,
} from 'chainware';
import type { Handler, RequestOf, Routes, Wrapper } from 'chainware';
import { ClientChain, retry, type Interceptor } from 'chainware/client';
import { operation, toOpenApi } from 'chainware/openapi';
import { apiKey, authorize, bearerAuth, cache, classic, logger } from 'chainware/wrappers';
import { requestId, resource, timeout, validate } from 'chainware/wrappers';
import express, { type Request, type RequestHandler, type Response, type Router } from 'express';
import { z } from 'zod';

type User = { role: string };
const app = express();
const Book = z.object({ title: z.string() });
const auth = classic().append(bearerAuth({ verify: (role): User => ({ role }) }));

export function withInlineHandler<T>(body: z.ZodType<T>, save: (value: T) => void) {
  auth.on(app).post('/inline', validate({ body }), (req, res) => res.json(save(req.body)));
}

export function withTypedHandler<T>(
  body: z.ZodType<T>,
  handler: (req: Request<{}, any, T>, res: Response) => void,
) {
  auth.on(app).post('/typed', validate({ body }), handler);
}

export function withTypedHandlerInPlace<T>(body: z.ZodType<T>, save: (value: T) => void) {
  auth
    .on(app)
    .post('/in-place', validate({ body }), (req: Request<{}, any, T>, res: Response) =>
      res.json(save(req.body)),
    );
}

export function withAnySchema<S extends z.ZodType>(router: Router, path: string, body: S) {
  auth
    .on(router)
    .post(path, express.json(), validate({ body }), (req, res) =>
      res.json([req.user.role, req.body]),
    );
}

export function withQuery<T extends object>(query: z.ZodType<T>, find: (query: T) => unknown) {
  auth
    .append(validate({ query }))
    .on(app)
    .get('/query/:id', (req, res) => res.json([req.params.id, find(req.query)]));
}

export function withPlainHandler<T>(body: z.ZodType<T>, handler: RequestHandler) {
  auth.on(app).put('/plain', validate({ body }), handler);
}

export const asMiddleware = <T,>(body: z.ZodType<T>, save: (value: T) => void) =>
  auth.append(validate({ body })).thenFunc((req, res) => res.json(save(req.body)));

const schemas = [{ body: Book }];
export const checks = schemas.map(validate);
auth.on(app).post('/mapped', checks[0], (req, res) => res.json(req.body.title.length));
export const tests = [(user: User) => user.role === 'admin'].map(authorize);
export const stacks = [{ log: console }].map(classic);
export const mounted = [requestId(), logger()].map((wrapper) => toExpress(wrapper));
export const adapted = [express.json(), express.text()].map(fromExpress);
export const loggers = [{ log: console }].map(logger);

type TimeoutOptions = NonNullable<Parameters<typeof timeout>[1]>;
export const limited = (options: TimeoutOptions) => timeout(5_000, { status: options.status });
export const keyed = (options: Parameters<typeof apiKey<User>>[0]) => apiKey(options);
export const cached: ReturnType<typeof cache> = cache({ ttlMs: 1 });

const withTeam: Wrapper<{ team: string }, { user: User }> = (next) => (req, res) =>
  next(withFields(req, { team: req.user.role }), res);
const timed =
  <Has,>(next: Handler<Has>): Handler<Has> =>
  async (req, res) =>
    void (await next(req, res));
const adding = <K extends string, V>(key: K, value: V) => provide(key, () => value);
export const team = auth.append(withTeam, adding('shop', 1), annotate(logger(), { name: 'audit' }));
export const composed: Handler = compose<Handler>(
  requestId() as Wrapper,
  timed,
)((_req, res) => res.end());
export const lent = team.append(when('/db/*', resource('db', { acquire: () => 1, release() {} })));

export function show(req: RequestOf<typeof team, '/teams/:id'>, res: Response<{ team: string }>) {
  res.json({ team: req.team + req.params.id });
}
export const addRoutes = (routes: Routes<{ user: User }>) =>
  routes.get('/me', (req, res) => res.json(req.user));
team.on(app).get('/teams/:id', operation({ responses: { 200: Book } }), show);
team
  .on(app)
  .get('/free', operation({ responses: { 200: Book } }), (_req, res) => res.json({ any: 'thing' }));
export const paths: string[] = Object.keys(
  toOpenApi(app, { info: { title: 'Books', version: '1' } }).paths,
);

const passOn: Interceptor = (next) => (request) => next(request);
export const send: typeof fetch = new ClientChain(passOn, retry()).then(fetch);
export const empty: Chain = new Chain();

export function underAnyChain<Adds extends { user: User }>(chain: Chain<Adds>) {
  const finish = (res: Response) => res.status(200).json({ any: 1 });
  chain
    .on(app)
    .get('/inline', (req, res) => res.status(200).json({ role: req.user.role }))
    .get('/passed-on', (_req, res) => finish(res))
    .get('/half-typed', (_req, res: Response) => finish(res))
    .get('/locals', (_req, res) => res.send(res.locals.page))
    .get('/plain', (_req: Request, res: Response) => finish(res));
}
