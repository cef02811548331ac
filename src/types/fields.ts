/** The type-level bookkeeping of what wrappers add to `req` and need from it. */
import type { Handler, Request, Wrapper } from './handlers';

/** Every wrapper, whatever it adds and needs. */
export type AnyWrapper = (next: Handler) => (req: never, res: never) => unknown;

/** A list takes chains too, so that it can say what to do with one. */
export type Given = CallableFunction | AnyChain;

type AnyChain = { readonly names: readonly string[] };

/** For the likely mistakes, a message that the compiler prints. */
export type Cure<Member> = Member extends AnyChain
  ? 'This is a chain. Add it with extend().'
  : Member extends (next: never) => unknown
    ? never
    : Member extends (...args: never[]) => unknown
      ? 'This is Express middleware. Wrap it in fromExpress().'
      : never;

/**
 * `W` if it is a wrapper. The second choice accepts nothing more, but it lends `Has` to code written
 * in place, such as the `user` in `append(authorize((user) => ...))`.
 */
export type OneWrapper<W, Has> =
  (W & ([W] extends [AnyWrapper] ? unknown : never)) | Wrapper<unknown, Has>;

/** The same, for one that follows others in a call. */
export type NextWrapper<W, Has> =
  | (W & ([W] extends [AnyWrapper] ? unknown : never))
  | ([Cure<W>] extends [never] ? Wrapper<unknown, Has> : Cure<W>);

/** The same for a list. */
export type Wrappers<List extends readonly Given[], Has> =
  (List & AllWrappers<List>) | readonly (Wrapper<unknown, Has> | Cure<List[number]>)[];

/** `List` is plain `Given[]` while the compiler has yet to look at code written in place. */
type AllWrappers<List> = [List] extends [readonly AnyWrapper[]]
  ? unknown
  : Given[] extends List
    ? unknown
    : never;

export type AddsOf<W> = [W] extends [(next: Handler<infer Adds>) => unknown] ? Adds : unknown;

export type NeedsOf<W> = [W] extends [(next: never) => Handler<infer Needs>] ? Needs : unknown;

/** Every request has these. Many return `this`, so they would seem to differ whenever a field does. */
export type RequestMethod = {
  [K in keyof Request]-?: Request[K] extends CallableFunction
    ? unknown extends Request[K]
      ? never
      : K
    : never;
}[keyof Request];

type UnmetKeys<Has, Needs> = {
  [K in keyof Needs]-?: K extends RequestMethod
    ? never
    : K extends keyof Has
      ? [Has[K]] extends [Needs[K]]
        ? never
        : K
      : Partial<Pick<Needs, K>> extends Pick<Needs, K>
        ? never
        : K;
}[keyof Needs];

/** The part of `Needs` that a request with `Has` lacks; `unknown` if there is none. */
export type Unmet<Has, Needs> = unknown extends Needs
  ? unknown
  : [UnmetKeys<Request & Has, Needs>] extends [never]
    ? unknown
    : { [K in UnmetKeys<Request & Has, Needs> & keyof Needs]: Needs[K] };

/**
 * Walks a list of wrappers and sums up what they add and what they still need. A spread array may
 * be empty, so its needs count and its additions do not.
 */
export type Sum<List extends readonly unknown[], Adds, Needs> = List extends readonly []
  ? { adds: Adds; needs: Needs }
  : List extends readonly [infer First, ...infer Rest]
    ? Sum<Rest, Adds & AddsOf<First>, Needs & Unmet<Adds, NeedsOf<First>>>
    : List extends readonly [...infer Front, infer Last]
      ? Then<Sum<Front, Adds, Needs>, Last>
      : { adds: Adds; needs: Needs & Unmet<Adds, NeedsOf<List[number]>> };

type Then<Before, W> = Before extends { adds: infer Adds; needs: infer Needs }
  ? { adds: Adds & AddsOf<W>; needs: Needs & Unmet<Adds, NeedsOf<W>> }
  : never;

/** `T` when no need is left; otherwise a message, which the compiler prints, naming each one. */
export type IfMet<Needs, T> = [keyof Needs] extends [never]
  ? T
  : `Unmet need: req.${keyof Needs & string}. Put a wrapper that adds it first, or use assume().`;
