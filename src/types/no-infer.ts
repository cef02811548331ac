// eslint-disable-next-line @typescript-eslint/ban-ts-comment
/** @ts-ignore TypeScript has this from 5.4 on. */
type BuiltIn<T> = NoInfer<T>;

/** `NoInfer`. An older compiler would silently take that for `any`, so it gets a stand-in. */
export type NotInferred<T> = [unknown] extends [BuiltIn<never>]
  ? [T][T extends unknown ? 0 : never]
  : BuiltIn<T>;
