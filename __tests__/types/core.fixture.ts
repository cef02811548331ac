/** Compiled by types.test.ts and never run. Each `@ts-expect-error` line must fail to compile. */
import {
  annotate,
  bubbleErrors,
  Chain,
  compose,
  fromExpress,
  fromExpressError,
  provide,
  toExpress,
  unless,
  when,
  type Handler,
  type Wrapper,
} from 'chainware';
import connect from 'connect';
import cors from 'cors';
import express, { type ErrorRequestHandler, type Request, type RequestHandler } from 'express';
import helmet from 'helmet';
import { createServer, type IncomingMessage, type ServerResponse } from 'node:http';
import { is } from './is';

type User = { name: string; role: string };
declare const plain: Wrapper;
declare const withUser: Wrapper<{ user: User }>;
declare const needsUser: Wrapper<unknown, { user: User }>;
declare const withTeam: Wrapper<{ team: string }, { user: User }>;
declare const byId: RequestHandler<{ id: string }, { title: string }, { draft: boolean }>;
declare const onError: ErrorRequestHandler;
declare const forUser: Handler<{ user: User }>;
declare const bare: (req: IncomingMessage, res: ServerResponse) => void;
const app = express();

// Writing wrappers and handlers
export const guard: Wrapper = (next) => async (req, res) => {
  if (!req.get('token')) return res.status(401).end();
  await next(req, res);
};
export const answer: Handler = (_req, res) => res.status(401).end();
export const adds: Wrapper<{ n: number }> = (next) => (req, res) =>
  next(Object.assign(req, { n: 1 }), res);
// @ts-expect-error it does not add what it says
export const lies: Wrapper<{ n: number }> = (next) => (req, res) => next(req, res);
guard(withUser(needsUser(forUser)));

// What is added accumulates
const auth = new Chain(plain, withUser);
auth
  .append(withTeam)
  .extend(new Chain(adds))
  .thenFunc((req) =>
    is<[User, string, number]>()(
      [req.user, req.team, req.n] as [typeof req.user, typeof req.team, typeof req.n],
      true,
    ),
  );
auth.then((req, res, next) => (is<User>()(req.user, true) ? res.json(req.user) : next()));
auth.then(forUser);
auth
  .append((next) => (req, res) => (req.user.role ? next(req, res) : res.sendStatus(403)))
  .then(forUser);
new Chain((next) => (req, res) => (req.path ? next(req, res) : res.sendStatus(403))).then(answer);
new Chain(...[plain, plain], withUser, needsUser).then(forUser);
// @ts-expect-error nothing added user
new Chain(plain).thenFunc((req) => req.user);
// @ts-expect-error nothing added user
new Chain(plain).then(forUser);
// @ts-expect-error there is no global augmentation
app.get('/', (req) => req.user);

// Needs
const adminPart = new Chain(needsUser);
auth.extend(adminPart).then(answer);
auth.append(needsUser).then(answer);
adminPart.assume<{ user: User }>().then(forUser);
toExpress(adminPart.assume<{ user: User }>());
// @ts-expect-error unmet
adminPart.then(answer);
// @ts-expect-error unmet
adminPart.thenFunc(answer);
// @ts-expect-error unmet
adminPart.then(express.Router());
// @ts-expect-error unmet
toExpress(adminPart);
// @ts-expect-error unmet
toExpress(needsUser);
// @ts-expect-error met too late
new Chain(needsUser, withUser).then(answer);
const numbered = provide('user', () => 5);
// @ts-expect-error met with the wrong type
new Chain(numbered, needsUser).then(answer);
export const widened: Chain = auth;
// @ts-expect-error a need cannot be annotated away
export const hidden: Chain = adminPart;
// @ts-expect-error nor can an addition be invented
export const invented: Chain<{ user: User }> = new Chain(plain);

// provide, when, unless, annotate
auth
  .append(
    provide('name', async (req, res) => (req.user.name ? req.user.name : res.sendStatus(404))),
  )
  .thenFunc((req) => is<string>()(req.name, true));
new Chain(when((req) => req.path === '/', withUser)).thenFunc((req) =>
  is<User | undefined>()(req.user, true),
);
new Chain(unless(() => true, auth)).thenFunc((req) => is<User | undefined>()(req.user, true));
auth.append(when((req) => req.user.role === 'admin', withTeam)).then(forUser);
new Chain(
  when(
    () => true,
    (next) => (req, res) => next(req, res),
  ),
).then(answer);
const sometimes = when(() => true, withUser);
// @ts-expect-error an optional user does not meet the need
new Chain(sometimes, needsUser).then(answer);
// @ts-expect-error a branch keeps its needs
new Chain(when(() => true, needsUser)).then(answer);
new Chain(annotate(withUser, { tags: ['auth'] })).then(forUser);

// Express and Connect values fit without casts
app.get('/:id', auth.then(byId), auth.thenFunc(byId), toExpress(plain), toExpress(withUser), byId);
app.get('/:id', toExpress(auth), (req) => is<string>()(req.params.id, true));
app.get(
  '/:id',
  auth.thenFunc<{ id: string }>((req) => is<string>()(req.params.id, true)),
);
app.use(toExpress((next) => (req, res) => (req.path ? next(req, res) : res.json({}))));
app.use(auth.then(express.Router()), auth.then(express()), auth.then(connect()), bubbleErrors());
connect().use(auth.then(bare)).use('/x', toExpress(auth)).use(bubbleErrors());
createServer(auth.then({ handle: (_req, res) => res.end() }));
new Chain(
  fromExpress(byId),
  fromExpress(helmet()),
  fromExpress(express.Router()),
  fromExpress([cors(), [express.json(), onError], byId, (req, _res, next) => next(req.path)]),
  fromExpress((req, _res, next) => next(is<Request['path']>()(req.path, true))),
  ...[cors(), helmet()].map(fromExpress),
  fromExpressError(onError),
  fromExpressError((error: Error, _req, res, _next) => res.status(500).send(error.message)),
).then(answer);
// @ts-expect-error Express middleware is not a wrapper
new Chain(cors());
// @ts-expect-error a lone error handler
fromExpress(onError);
// @ts-expect-error not a function
auth.append('logger');
// @ts-expect-error no handler
auth.then();

// compose
type Job = (ctx: { id: number }) => string;
declare const timed: (next: Job) => Job;
is<Job>()(
  compose(timed, timed)((ctx) => `${ctx.id}`),
  true,
);
is<Job>()(compose()(timed(String)), true);
new Chain(compose(plain, guard)).then(answer);

// await
export async function load(): Promise<Chain<{ user: User }>> {
  return auth;
}
export async function use() {
  const awaited = await load();
  awaited.thenFunc(forUser);
  awaited.append().then(forUser);
  toExpress(new Chain().extend(await (async () => auth)()));
  // @ts-expect-error it is a chain, not a request
  return awaited.headers;
}

// A function given to a factory in append sees what the chain has added
declare function allow<U>(test: (user: U) => boolean): Wrapper<unknown, { user: U }>;
auth.append(allow((user) => is<User>()(user, true))).then(forUser);
auth
  .append(
    plain,
    allow((user) => user.role === 'admin'),
    withTeam,
  )
  .thenFunc((req) => req.team);
auth
  .append(
    when(
      (req) => req.path === '/',
      allow((user) => user.role === 'admin'),
    ),
  )
  .then(forUser);
auth.append(when((req) => req.user.role === 'guest', plain)).then(forUser);
