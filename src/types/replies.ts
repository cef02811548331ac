/** The type of what a handler may send after `replies`. */
import type { Defaults, ResponseWith } from './handlers';

/** `T`, or what JSON turns into it. */
type Sendable<T> = unknown extends T
  ? T
  : T extends Date | string
    ? T | (string extends T ? Date | { toJSON(): string } : never)
    : T extends object
      ? Fields<T> | { toJSON(): Fields<T> }
      : T;

type Fields<T> = { readonly [Key in keyof T]: Sendable<T[Key]> };

type InputOf<Given> = Given extends { readonly '~standard': { readonly types?: infer Types } }
  ? (NonNullable<Types> & { input: unknown })['input']
  : Given extends { readonly schema: infer Schema }
    ? Schema extends { readonly '~standard': object }
      ? InputOf<Schema>
      : unknown
    : Given extends { readonly content: infer Content }
      ? InputOf<Content[keyof Content]>
      : never;

/** What `replies` adds: each status's body. `~replies` is for the compiler only. */
export type Replied<Given> = {
  readonly '~replies': { [Status in keyof Given]: InputOf<Given[Status]> };
};

type BodyOf<Inputs> = [Inputs] extends [never] ? Defaults['body'] : Sendable<Inputs>;

/** The `res` of a route whose steps have added `Has`. */
export type RouteResponse<Has> = Has extends { readonly '~replies': infer Bodies }
  ? ResponseWith<BodyOf<Bodies[keyof Bodies]>>
  : ResponseWith;
