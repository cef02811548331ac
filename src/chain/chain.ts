/** The class comes first. Its public types, which follow what each wrapper adds to `req`, come after it. */
import { buildMiddleware } from '../engine';
import { toHandler } from '../engine/mount/express-functions';
import { madeFrom, stackOf } from '../engine/mount/origins';
import { wrapperRules } from '../engine/mount/wrapper-checks';
import { mistake } from '../shared/errors';
import { List, membersOf, type NotAwaited } from '../shared/immutable-list';
import { checkNoMore } from '../shared/options';
import type {
  AddsOf,
  AnyWrapper,
  Given,
  IfMet,
  NextWrapper,
  Sum,
  Unmet,
  Wrappers,
} from '../types/fields';
import type {
  Defaults,
  ExpressHandler,
  Handles,
  Middleware,
  Parsed,
  ParsedHandler,
  ParsedRequest,
  Wrapper,
} from '../types/handlers';
import type { NotInferred } from '../types/no-infer';
import type { context, ParamsOf, Routable, Routes } from '../types/routes';
import { routesOn } from './on/on';

/** `list.map(...)` passes an index after the handler, which is no mistake. */
function checkOneHandler(method: string, more: readonly unknown[]): void {
  if (typeof more[0] === 'number' || more.every((each) => each === undefined)) return;
  mistake(
    `${method}() takes one handler. Put what runs before it in the chain: ` +
      `append(fromExpress(middleware)).`,
  );
}

export const Chain = class Chain extends List {
  constructor(...wrappers: unknown[]) {
    super(wrapperRules, wrappers);
  }

  assume(...more: unknown[]): this {
    checkNoMore('assume', more, 'It changes only the type. Add a wrapper with append().');
    return this;
  }

  thenFunc(handler: unknown, ...more: unknown[]): Middleware {
    return this.finish(handler, 'thenFunc', more);
  }

  override append(...wrappers: unknown[]): this {
    return madeFrom(super.append(...wrappers), this);
  }

  override extend(other: unknown, ...more: unknown[]): this {
    return madeFrom(super.extend(other, ...more), this, other as object);
  }

  on(router: unknown, ...more: unknown[]): Routes<unknown> {
    checkNoMore('on', more, 'Write chain.append(wrapper).on(router).');
    return routesOn(router, stackOf(this));
  }

  protected finish(handler: unknown, method = 'then', more: unknown[] = []): Middleware {
    checkOneHandler(method, more);
    const last = toHandler(method, handler);
    return buildMiddleware({ ...stackOf(this), handler: handler as object }, [last]);
  }
} as unknown as ChainConstructor;

/** The checked wrappers of a chain, or of a single wrapper. */
export function wrappersOf(wrapperOrChain: unknown): readonly AnyWrapper[] {
  const members =
    membersOf(wrapperRules, wrapperOrChain) ??
    membersOf(wrapperRules, new Chain(wrapperOrChain as Wrapper));
  return members as readonly AnyWrapper[];
}

type ChainOf<T> = T extends { adds: infer Adds; needs: infer Needs } ? Chain<Adds, Needs> : never;

/** A chain that adds `Adds`. A method that infers it from `this` leaves chains assignable to each other. */
interface Adding<Adds> {
  readonly [context]?: (needs: never) => Adds;
}

type Validated = Adding<Parsed<unknown>>;

/**
 * The type of `await chain`. At run time it is the same chain, but no type that has a `then` can be
 * the result of `await`. Use `thenFunc`, or `append()` to get the whole type back.
 */
export interface AwaitedChain<Adds = unknown, Needs = unknown> {
  /** For the compiler only: a chain that adds more, or needs less, can stand in for this one. */
  readonly [context]?: (needs: Needs) => Adds;

  /** The wrappers' names, in the order that a request meets them. */
  readonly names: readonly string[];

  /** A new chain, with these wrappers at the end. Each sees the fields that those before it add. */
  append<W1, W2, W3 = Wrapper, W4 = Wrapper>(
    first: NextWrapper<W1, Adds>,
    second: NextWrapper<W2, Adds & AddsOf<W1>>,
    third?: NextWrapper<W3, Adds & AddsOf<W1> & AddsOf<W2>>,
    fourth?: NextWrapper<W4, Adds & AddsOf<W1> & AddsOf<W2> & AddsOf<W3>>,
  ): ChainOf<Sum<[W1, W2, W3, W4], Adds, Needs>>;
  /** A new chain, with `wrappers` at the end. */
  append<List extends readonly Given[]>(
    ...wrappers: Wrappers<List, Adds>
  ): ChainOf<Sum<List, Adds, Needs>>;

  /** A new chain, with the wrappers of `chain` at the end. */
  extend<MoreAdds, MoreNeeds>(
    chain: AwaitedChain<MoreAdds, MoreNeeds>,
  ): Chain<Adds & MoreAdds, Needs & Unmet<Adds, MoreNeeds>>;

  /**
   * States that `req` has these fields, from adapted middleware or from something mounted earlier.
   * It changes the type only, and nothing checks it.
   *
   * @example
   * app.use(passport.authenticate('session'));
   * const admin = new Chain().assume<{ user: User }>().append(authorize((user) => user.admin));
   */
  assume<Has extends object>(): Chain<Adds & Has, Unmet<Has, Needs>>;

  /** `then`, for a plain function whose `req` has what `validate` has parsed. */
  thenFunc<Has>(
    this: Validated & Adding<Has>,
    handler: IfMet<Needs, NotInferred<ParsedHandler<Has>>>,
  ): Middleware;
  /** `then`, for a plain function. */
  thenFunc<
    Params = Defaults['params'],
    ResBody = Defaults['body'],
    ReqBody = Defaults['body'],
    Query = Defaults['query'],
    Locals extends Defaults['locals'] = Defaults['locals'],
  >(
    handler: IfMet<
      Needs,
      ExpressHandler<NotInferred<Adds>, Params, ResBody, ReqBody, Query, Locals>
    >,
  ): Middleware;

  /**
   * Registers routes under this chain. Each handler's `req` has the chain's fields, and the `params`
   * of its own path. Steps of the route's own go between the path and the handler, as in Express.
   *
   * @example
   * auth.on(app)
   *   .get('/books/:id', (req, res) => res.json(findBook(req.params.id, req.user)))
   *   .put('/books/:id/cover', upload.single('cover'), saveCover);
   */
  on<Has>(this: Adding<Has>, router: IfMet<Needs, Routable>): Routes<Has>;
}

/**
 * An immutable list of wrappers, which a request meets in order. `Adds` is the fields that they put on
 * `req`, and `Needs` is the fields that must be there already.
 *
 * @example
 * const noAuth = new Chain(requestId(), logger(), recover());
 * const auth = noAuth.append(apiKey({ verify: findUser }));
 * app.get('/me', auth.thenFunc((req, res) => res.json(req.user)));
 */
export interface Chain<Adds = unknown, Needs = unknown> extends AwaitedChain<Adds, Needs> {
  /** Builds the chain around a function whose `req` has what `validate` has parsed. */
  then<Has>(
    this: NotAwaited & Validated & Adding<Has>,
    handler: IfMet<Needs, NotInferred<ParsedHandler<Has>>>,
  ): Middleware;
  /**
   * Builds the chain around a function, a Router, an Express or Connect app, or an object with
   * `handle(req, res, next)`. The result is Express middleware and an `http.createServer` listener.
   */
  then<
    Params = Defaults['params'],
    ResBody = Defaults['body'],
    ReqBody = Defaults['body'],
    Query = Defaults['query'],
    Locals extends Defaults['locals'] = Defaults['locals'],
  >(
    this: NotAwaited,
    handler: IfMet<
      Needs,
      ExpressHandler<NotInferred<Adds>, Params, ResBody, ReqBody, Query, Locals> | Handles
    >,
  ): Middleware;
  /** The form that a promise calls, which lets an async function return a chain. */
  then(resolve: (chain: AwaitedChain<Adds, Needs>) => void, reject: (error: never) => void): void;
}

/**
 * The `req` that a chain gives its handlers, at `Path` if that is given.
 *
 * @example
 * export function showBook(req: RequestOf<typeof auth, '/books/:id'>, res: Response) { ... }
 */
export type RequestOf<C, Path extends string = string> =
  C extends Adding<infer Adds> ? ParsedRequest<Adds, ParamsOf<Path>> : never;

interface ChainConstructor {
  new <List extends readonly Given[]>(
    ...wrappers: Wrappers<List, unknown>
  ): ChainOf<Sum<List, unknown, unknown>>;
  readonly prototype: Chain<unknown, never>;
}
