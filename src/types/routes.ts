/** The types of `chain.on(router)`. */
// eslint-disable-next-line @typescript-eslint/ban-ts-comment
/** @ts-ignore Express's types are optional. */
import type { RouteParameters } from 'express-serve-static-core';
import type { AddsOf, AnyWrapper, IfMet, NeedsOf, RequestMethod, Unmet } from './fields';
import type {
  Defaults,
  ExpressHandler,
  Flat,
  Handler,
  Handles,
  NextFunction,
  RouteRequest,
} from './handlers';
import type { NotInferred } from './no-infer';
import type { RouteResponse } from './replies';

/** Node's HTTP methods. `on` has those that the router has, which depends on the versions of both. */
type Method =
  | 'get'
  | 'post'
  | 'put'
  | 'patch'
  | 'delete'
  | 'head'
  | 'options'
  | 'all'
  | 'query'
  | 'acl'
  | 'bind'
  | 'checkout'
  | 'connect'
  | 'copy'
  | 'link'
  | 'lock'
  | 'm-search'
  | 'merge'
  | 'mkactivity'
  | 'mkcalendar'
  | 'mkcol'
  | 'move'
  | 'notify'
  | 'propfind'
  | 'proppatch'
  | 'purge'
  | 'rebind'
  | 'report'
  | 'search'
  | 'source'
  | 'subscribe'
  | 'trace'
  | 'unbind'
  | 'unlink'
  | 'unlock'
  | 'unsubscribe';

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
  res: RouteResponse<Has>,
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
    : Key extends RequestMethod
      ? never
      : Have extends Pick<Want, Key>
        ? never
        : Key;
}[keyof Want];

type Misfit<Keys> = [Keys] extends [never]
  ? 'This function does not take (req, res, next). If it is a factory, call it.'
  : `This function wants a req.${Keys & string} that the path and the steps before it do not give.`;

/** The fields that a function names with one type, though `validate` has given them another. */
type Changed<Want, Have> = {
  [Key in keyof Want & keyof Have]-?: [
    Extract<Required<Have>[Key], Want[Key]> | Extract<Want[Key], Have[Key] & {}>,
  ] extends [never]
    ? Key
    : never;
}[keyof Want & keyof Have];

/**
 * A part needs no closer look if it fits, or if the function names none of its fields. These are one
 * test, since only so can the compiler decide it for a schema whose type is a type parameter.
 */
type ChangedIn<Want, Parts> = {
  [Part in keyof Parts & keyof Want & string]: {
    parsed: Parts[Part];
    anyName: string;
    named: keyof Want[Part];
  } extends { parsed: Want[Part] } | { anyName: keyof Want[Part] } | { named: never }
    ? never
    : `${Part}.${Changed<Want[Part], Parts[Part]> & string}`;
}[keyof Parts & keyof Want & string];

/** Reading what a function wants is costly for the compiler, so that is done only after a `validate`. */
type Reparsed<S, Has> = Has extends { readonly '~parsed': infer Parts }
  ? ChangedIn<Wanted<S>, Parts>
  : never;

type Retyped<Field> =
  `This function has another type for req.${Field & string} than validate gives it.`;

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
      : [Reparsed<S, Has>] extends [never]
        ? S extends ExpressHandler
          ? never
          : Unfit<S, Has, Own>
        : Retyped<Reparsed<S, Has>>;

/** The same, for a step that is neither a wrapper nor a function that takes any request. */
type Unfit<S, Has, Own> =
  S extends Takes<RouteRequest<Has, Own>, RouteResponse<Has>>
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

type Takes<Req, Res> = (req: Req, res: Res, next: NextFunction) => unknown;

/** If there is a message, it stands alone, so that the error begins with it. */
type Checked<S, Message, Lender> =
  | (S & ([Message | Extract<S, readonly unknown[]>] extends [never] ? unknown : never))
  | ([Message] extends [never] ? Lender : OneOf<Message> & string)
  | ([Message] extends [never]
      ? readonly (Lender | CallableFunction | readonly unknown[])[]
      : never);

type StepType<S, Has, Own> = Checked<S, Fault<S, Has, Own>, NotInferred<InPlace<Has, Own>>>;

/** Further steps are not checked, and what they add is not known. */
type LaterStep<Has, Own> =
  InPlace<Has, Own> | CallableFunction | ChainStep<unknown, Has> | readonly unknown[];

/**
 * The last step is the handler. Each has a type parameter of its own, since only so does one that is
 * written in place see what those before it have added.
 */
type AddRoute<Adds> = <At extends Path, S1, S2, S3, S4, S5, S6, S7>(
  path: At,
  step1?: StepType<S1, Adds, ParamsOf<At>>,
  step2?: StepType<S2, After<Adds, S1>, ParamsOf<At>>,
  step3?: StepType<S3, After<After<Adds, S1>, S2>, ParamsOf<At>>,
  step4?: StepType<S4, After<After<After<Adds, S1>, S2>, S3>, ParamsOf<At>>,
  step5?: StepType<S5, After<After<After<After<Adds, S1>, S2>, S3>, S4>, ParamsOf<At>>,
  step6?: StepType<S6, After<After<After<After<After<Adds, S1>, S2>, S3>, S4>, S5>, ParamsOf<At>>,
  step7?: StepType<
    S7,
    After<After<After<After<After<After<Adds, S1>, S2>, S3>, S4>, S5>, S6>,
    ParamsOf<At>
  >,
  ...more: NotInferred<
    LaterStep<
      After<After<After<After<After<After<After<Adds, S1>, S2>, S3>, S4>, S5>, S6>, S7>,
      ParamsOf<At>
    >
  >[]
) => Routes<Adds>;

/** The same, where the path is already known. */
type AddSteps<Adds, Own, Result> = <S1, S2, S3, S4, S5, S6, S7>(
  step1?: StepType<S1, Adds, Own>,
  step2?: StepType<S2, After<Adds, S1>, Own>,
  step3?: StepType<S3, After<After<Adds, S1>, S2>, Own>,
  step4?: StepType<S4, After<After<After<Adds, S1>, S2>, S3>, Own>,
  step5?: StepType<S5, After<After<After<After<Adds, S1>, S2>, S3>, S4>, Own>,
  step6?: StepType<S6, After<After<After<After<After<Adds, S1>, S2>, S3>, S4>, S5>, Own>,
  step7?: StepType<S7, After<After<After<After<After<After<Adds, S1>, S2>, S3>, S4>, S5>, S6>, Own>,
  ...more: NotInferred<
    LaterStep<
      After<After<After<After<After<After<After<Adds, S1>, S2>, S3>, S4>, S5>, S6>, S7>,
      Own
    >
  >[]
) => Result;

type Mounts<Adds> = AddRoute<Flat<Adds>> &
  AddSteps<Flat<Adds>, Defaults['params'], Routes<Flat<Adds>>>;

/** What `chain.on(router).route(path)` returns. Each method takes any steps and a handler, and can be chained. */
export type Route<Adds, Params> = {
  readonly [Name in Method]: AddSteps<Flat<Adds>, Params, Route<Adds, Params>>;
};

/** What `chain.on(router)` returns. Each method takes a path, any steps and a handler, and can be chained. */
export type Routes<Adds> = {
  readonly [Name in Method]: AddRoute<Flat<Adds>>;
} & {
  /** Mounts a handler or a Router. The chain runs for every request under the path, or with no path for all. */
  readonly use: Mounts<Adds>;
  /**
   * Mounts a Router, and runs the chain only for the requests that the Router has a route for. So
   * Routers with different stacks can share a path.
   *
   * @example
   * admin.on(app).group('/api', editing);
   * noAuth.on(app).group('/api', reading);
   */
  readonly group: Mounts<Adds>;
  /** Express's `route`: several methods at one path. The chain runs once for a request. */
  readonly route: <At extends Path>(path: At) => Route<Adds, ParamsOf<At>>;
};

/** An Express app or Router. */
export interface Routable {
  route(path: string): unknown;
}
