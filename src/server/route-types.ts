/** The types of `chain.on(router)`. */
// eslint-disable-next-line @typescript-eslint/ban-ts-comment
/** @ts-ignore Express's types are optional. */
import type { RouteParameters } from 'express-serve-static-core';
import type { AddsOf, AnyWrapper, IfMet, NeedsOf, Unmet } from './context';
import type {
  Defaults,
  ExpressHandler,
  Flat,
  Handler,
  Handles,
  NextFunction,
  Response,
  RouteRequest,
} from './types';

export const ROUTE_METHODS = [
  'get',
  'post',
  'put',
  'patch',
  'delete',
  'head',
  'options',
  'all',
] as const;

type Path = string | RegExp | readonly (string | RegExp)[];

type Any = Defaults['body'];

/** The `params` that Express gives a route at this path. */
export type ParamsOf<At> = At extends string ? RouteParameters<At> : Defaults['params'];

/** A chain, as far as a step has to be one. */
export declare const context: unique symbol;

interface ChainStep<Adds, Needs> {
  readonly names: readonly string[];
  readonly [context]?: (needs: Needs) => Adds;
}

/** The compiler checks a call once before it has looked at the steps that are written in place. */
type Pending = { '~pending': true };

type StepAdds<S> = unknown extends S
  ? Pending
  : [S] extends [ChainStep<infer Adds, never>]
    ? Adds
    : AddsOf<S>;

type After<Has, S> = Has & StepAdds<S> extends infer All ? All : never;

/** What a function given to `provide` or `authorize` sees: the fields, and the path's own `params`. */
type Lent<Has, Own> = Has & {
  params: Omit<Own, Has extends { params: infer Params } ? keyof Params : never>;
};

/**
 * Code that is written in place gets its types from this. It may return anything. The `Handler` is
 * what the compiler infers a wrapper's needs from, as in `authorize((user) => ...)`.
 */
type InPlace<Has, Own> = (
  req: RouteRequest<Has, Own>,
  res: Response,
  next: NextFunction,
) => Handler<Lent<Has, Own>> | NonNullable<unknown> | null | undefined | void;

type Wanted<H> = H extends (req: infer Req, ...rest: never[]) => unknown ? Req : never;

/** A function that names all of the path's parameters may name its parents' too, for `mergeParams`. */
type ParentParams<H, Own> =
  Wanted<H> extends { params: infer Params }
    ? keyof Own extends keyof Params
      ? Omit<Params, keyof Own>
      : unknown
    : unknown;

/** As with Express, a function that was written elsewhere says what its body, query and locals are. */
type Declared<H, Has, Own> = ExpressHandler<
  Has,
  Own & Defaults['params'] & ParentParams<H, Own>,
  Any,
  Any,
  Any,
  Extract<Any, Defaults['locals']>
>;

type Misfits<Want, Have> = {
  [Key in keyof Want]-?: Key extends '~parsed'
    ? Exclude<keyof Want[Key], Key extends keyof Have ? keyof Have[Key] : never>
    : Have extends Pick<Want, Key>
      ? never
      : Key;
}[keyof Want];

type Misfit<Keys> = [Keys] extends [never]
  ? 'This function does not take (req, res, next). If it is a factory, call it.'
  : `This function wants a req.${Keys & string} that the path and the steps before it do not give.`;

type Lacking<Has, Needs> = IfMet<Unmet<Has, Needs>, never>;

/**
 * `never` if `S` can be a step of the route; otherwise a message, which the compiler prints. The tests
 * that do not depend on the path come first, since the compiler remembers those.
 */
type Fault<S, Has, Own> = unknown extends S
  ? never
  : Has extends Pending
    ? never
    : S extends AnyWrapper
      ? Lacking<'params' extends keyof NeedsOf<S> ? Lent<Has, Own> : Has, NeedsOf<S>>
      : S extends ExpressHandler
        ? never
        : S extends Takes<RouteRequest<Has, Own>>
          ? never
          : S extends Declared<S, Has, Own>
            ? never
            : S extends (...args: infer Args) => unknown
              ? Args['length'] extends 4
                ? never
                : Misfit<
                    Wanted<S> extends { url?: string }
                      ? Misfits<Wanted<S>, Wanted<Declared<S, Has, Own>>>
                      : never
                  >
              : S extends ChainStep<unknown, infer Needs>
                ? Lacking<Has, Needs>
                : S extends readonly unknown[] | Handles
                  ? never
                  : 'A step is a wrapper, a chain, Express middleware or an array of it.';

/** One member of a union. The compiler would print several by the name of their alias. */
type OneOf<Union> = (Union extends unknown ? (each: () => Union) => void : never) extends (
  all: infer All,
) => void
  ? All extends () => infer Last
    ? Last
    : never
  : never;

type Takes<Req> = (req: Req, res: Response, next: NextFunction) => unknown;

/** If there is a message, it stands alone, so that the error begins with it. */
type Checked<S, Message, Lender> =
  | (S & ([Message | Extract<S, readonly unknown[]>] extends [never] ? unknown : never))
  | ([Message] extends [never] ? Lender : OneOf<Message> & string)
  | ([Message] extends [never]
      ? readonly (Lender | CallableFunction | readonly unknown[])[]
      : never);

type Step<S, Has, Own> = Checked<S, Fault<S, Has, Own>, NoInfer<InPlace<Has, Own>>>;

/** Further steps are not checked, and what they add is not known. */
type LaterStep<Has, Own> =
  InPlace<Has, Own> | CallableFunction | ChainStep<unknown, Has> | readonly unknown[];

/**
 * The last step is the handler. Each has a type parameter of its own, since only so does one that is
 * written in place see what those before it have added.
 */
type AddRoute<Adds> = <At extends Path, S1, S2, S3, S4, S5, S6, S7>(
  path: At,
  step1: Step<S1, Adds, ParamsOf<At>>,
  step2?: Step<S2, After<Adds, S1>, ParamsOf<At>>,
  step3?: Step<S3, After<After<Adds, S1>, S2>, ParamsOf<At>>,
  step4?: Step<S4, After<After<After<Adds, S1>, S2>, S3>, ParamsOf<At>>,
  step5?: Step<S5, After<After<After<After<Adds, S1>, S2>, S3>, S4>, ParamsOf<At>>,
  step6?: Step<S6, After<After<After<After<After<Adds, S1>, S2>, S3>, S4>, S5>, ParamsOf<At>>,
  step7?: Step<
    S7,
    After<After<After<After<After<After<Adds, S1>, S2>, S3>, S4>, S5>, S6>,
    ParamsOf<At>
  >,
  ...more: NoInfer<
    LaterStep<
      After<After<After<After<After<After<After<Adds, S1>, S2>, S3>, S4>, S5>, S6>, S7>,
      ParamsOf<At>
    >
  >[]
) => Routes<Adds>;

type AddEverywhere<Adds> = <S1, S2, S3>(
  step1: Step<S1, Adds, Defaults['params']>,
  step2?: Step<S2, After<Adds, S1>, Defaults['params']>,
  step3?: Step<S3, After<After<Adds, S1>, S2>, Defaults['params']>,
  ...more: NoInfer<LaterStep<After<After<After<Adds, S1>, S2>, S3>, Defaults['params']>>[]
) => Routes<Adds>;

/** What `chain.on(router)` returns. Each method takes a path, any steps and a handler, and can be chained. */
export type Routes<Adds> = {
  readonly [Method in (typeof ROUTE_METHODS)[number]]: AddRoute<Flat<Adds>>;
} & {
  /** Mounts a handler or a Router under the chain, at a path or for every request. */
  readonly use: AddRoute<Flat<Adds>> & AddEverywhere<Flat<Adds>>;
};

/** An Express app or Router. */
export interface Routable {
  route(path: string): unknown;
}
