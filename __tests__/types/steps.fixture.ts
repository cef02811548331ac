/** Compiled with @types/express 4 and 5, and never run. Each `@ts-expect-error` line must fail to compile. */
import { Chain, provide, type RequestOf, type Wrapper } from 'chainware';
import { anyOf, apiKey, authorize, bearerAuth, logger, requestAuth } from 'chainware/wrappers';
import { timeout, validate } from 'chainware/wrappers';
import express, {
  type ErrorRequestHandler,
  type Request,
  type RequestHandler,
  type Response,
} from 'express';
import { z } from 'zod';
import { is } from './is';

type User = { id: number };
type Post = { ownerId: number };
declare const findUser: (key: string) => Promise<User | undefined>;
declare const findPost: (id: number) => Promise<Post>;
declare const findBySlug: (slug: string) => Promise<Post>;
declare const plain: RequestHandler;
declare const onError: ErrorRequestHandler;
declare const needsTenant: Wrapper<unknown, { tenant: string }>;
const app = express();
const auth = new Chain(apiKey({ verify: findUser }));
const byId = validate({ params: z.object({ id: z.coerce.number() }) });

// Each step sees what those before it add
auth.on(app).put(
  '/shops/:shop/posts/:id',
  plain,
  validate({ params: z.object({ id: z.coerce.number() }), body: z.object({ title: z.string() }) }),
  provide('post', (req) => findPost(req.params.id)),
  authorize((user, req) => is<number>()(req.params.id, true) && req.post.ownerId === user.id),
  (req, _res, next) => next(is<Post>()(req.post, true)),
  (req) => {
    is<number>()(req.params.id, true);
    is<string>()(req.params.shop, true);
    is<{ title: string }>()(req.body, true);
    is<User>()(req.user, true);
    is<Post>()(req.post, true);
  },
);
auth.on(app).get(
  '/:slug',
  provide('post', (req) => findBySlug(req.params.slug)),
  new Chain(timeout(1, { until: 'headers' })),
  (req) => is<AbortSignal>()(req.abortSignal, true) && is<Post>()(req.post, true),
);
auth
  .on(app)
  .get('/:id', byId, plain)
  // @ts-expect-error a step's fields are for its own route
  .get('/', (req) => is<number>()(req.params.id, true));
// @ts-expect-error nothing adds tenant
auth.on(app).get('/', needsTenant, plain);
// @ts-expect-error nor for a chain
auth.on(app).get('/', new Chain(needsTenant), plain);
auth.on(app).get(
  '/',
  provide('tenant', () => 'a'),
  needsTenant,
  new Chain(needsTenant),
  plain,
);
// @ts-expect-error not a step
auth.on(app).get('/', 'auth', plain);

// What Express takes
const list = [plain, plain];
auth
  .on(app)
  .post('/', list, ...list, (req) => is<User>()(req.user, true))
  .post(
    '/:id',
    [plain, (req, _res, next) => next(is<string>()(req.params.id, true))],
    plain,
    onError,
  )
  .post('/', plain, plain, plain, plain, plain, plain, plain, plain, (req) => req.user.id)
  .use(express.Router())
  .use('/in', byId, express.Router())
  .use(plain, (req, res) => res.json(req.user.id));

// Controllers that were written for Express
declare function inShop(req: Request<{ shop: string; book: string }>, res: Response): void;
declare function forTenant(req: Request, res: Response<unknown, { tenant: string }>): void;
declare function paged(req: Request<object, unknown, unknown, { page: string }>): void;
auth
  .on(express.Router({ mergeParams: true }))
  .get('/:book', inShop)
  .get('/', forTenant)
  .get('/', paged);
// @ts-expect-error the path has another parameter
auth.on(app).get('/:author', inShop);

// authorize
const withPost = auth.append(byId).append(provide('post', (req) => findPost(req.params.id)));
withPost.append(authorize((user, req) => req.post.ownerId === user.id)).thenFunc(plain);
withPost.append(authorize((_user, req) => is<number>()(req.params.id, true))).thenFunc(plain);
auth
  .append(
    byId,
    provide('post', (req) => findPost(req.params.id)),
    authorize((user, req) => req.post.ownerId === user.id),
  )
  .thenFunc((req) => is<Post>()(req.post, true));
// @ts-expect-error nothing adds post
auth.append(authorize((_user, req) => req.post));
const owner = authorize(
  (user: User, req: Request & { post: Post }) => req.post.ownerId === user.id,
);
withPost.append(owner).thenFunc(plain);
// @ts-expect-error nothing adds post
auth.append(owner).thenFunc(plain);
auth.append(authorize<User>((user) => user.id)).thenFunc(plain);

// validate
declare function helper(req: RequestOf<typeof withPost>): void;
withPost.on(app).get('/:id', (req) => helper(req));
auth
  .append(validate({ query: z.object({ lang: z.string() }) }))
  .on(app)
  .get(
    '/',
    validate({
      query: z.object({ page: z.coerce.number() }),
      headers: z.object({ 'x-version': z.coerce.number() }),
      cookies: z.object({ theme: z.enum(['dark', 'light']) }),
    }),
    plain,
    (req) => {
      is<string>()(req.query.lang, true);
      is<number>()(req.query.page, true);
      is<number>()(req.headers['x-version'], true);
      is<string | undefined>()(req.headers.host, true);
      is<'dark' | 'light'>()(req.cookies.theme, true);
      ((_plain: Request<object, unknown, unknown, object>) => {})(req);
    },
  );

// Sessions and tokens
const session = requestAuth({ verify: (req) => findUser(req.path) });
const token = bearerAuth({ verify: findUser, refuseIf: (error) => error instanceof RangeError });
new Chain(anyOf(session, token)).thenFunc((req) => is<User>()(req.user, true));
new Chain(requestAuth({ verify: () => findUser(''), optional: true })).thenFunc((req) =>
  is<User | undefined>()(req.user, true),
);
logger({ level: ({ url, status }) => url !== '/health' && (status >= 400 ? 'warn' : 'info') });
// @ts-expect-error no such level
logger({ level: () => 'fatal' });

// Code that is generic in what a chain adds
export function mount<Adds extends { user: User }>(chain: Chain<Adds>) {
  chain.on(app).get('/:id', (req, res) => res.json(req.user.id));
}
