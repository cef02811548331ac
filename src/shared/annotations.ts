import { shared } from './across-copies';
import { mistake } from './errors';
import { aFunction, aName, checkArgument, checkOptions, listOf, optional } from './options';

/** A wrapper around any kind of handler. */
export type Link = (next: never) => unknown;

export interface Annotations {
  /** What `names`, `listRoutes` and start-up errors call the wrapper. */
  name?: string;
  /** What the wrapper is. `'auth'` marks one that decides who the caller is. */
  tags?: readonly string[];
  /** No wrapper with one of these tags may come later in the chain. */
  after?: readonly string[];
}

type OnRequest = (req: object, res: object) => void;

/** All that is known about a wrapper besides its code. `engine/types.ts` and `authenticate.ts` add the server's fields. */
export interface Notes extends Required<Annotations> {
  /** The wrappers that `compose`, `when` or `unless` made it from. */
  parts?: readonly Link[];
  /** Which entry a stock wrapper is from. Several names are in both. */
  side?: 'server' | 'client';
  /** Whether an auth wrapper lets a request with no credentials by. */
  optional?: boolean;
  /** Makes middleware of the wrapper. Only a wrapper that has this may be given straight to Express. */
  toMiddleware?: (wrapper: Link) => Mountable;
}

type Mountable = (...args: never[]) => unknown;

/** The key of a mount's description. Tracing agents carry such a property over when they wrap a function. */
export const BLUEPRINT = 'chainware.blueprint';

const notes = shared('notes', () => new WeakMap<object, Notes>());
const factories = shared('factories', () => new WeakSet<object>());

export function notesOf(wrapper: Link): Notes {
  return notes.get(wrapper) ?? { name: wrapper.name || 'anonymous', tags: [], after: [] };
}

const refuseMount = (name: string): never =>
  mistake(`${name} is a wrapper, not middleware. Mount it with toExpress(), or in a Chain.`);

/**
 * Returns a copy of `wrapper` that has these notes. Mounted as middleware, a wrapper would return its
 * handler and hang the request, so the copy uses `toMiddleware`, or else fails the request. If `wrapper`
 * is middleware itself, `onRequest` goes first.
 */
export function note<W extends Link>(
  wrapper: W,
  known: Partial<Notes> & { name: string },
  onRequest?: OnRequest,
): W {
  const { name, toMiddleware } = known;
  let built: Mountable | undefined;
  const middleware = toMiddleware && ((): Mountable => (built ??= toMiddleware(copy)));
  const copy = (...args: unknown[]): unknown => {
    const [req, res, next] = args;
    const isMounted = typeof req === 'object' && typeof next === 'function';
    if (isMounted && middleware) return Reflect.apply(middleware(), undefined, args);
    if (isMounted && wrapper.length === 1) refuseMount(name);
    if (isMounted) onRequest?.(req as object, res as object);
    const result: unknown = Reflect.apply(wrapper, undefined, args);
    // With no parameters declared, only its result shows that it is a wrapper.
    if (isMounted && wrapper.length === 0 && typeof result === 'function') refuseMount(name);
    return result;
  };
  notes.set(copy, { tags: [], after: [], ...known });
  if (middleware) {
    const get = (): unknown => Reflect.get(middleware(), BLUEPRINT);
    // `annotate` assigns the original's properties to its copy, which has a blueprint of its own.
    Object.defineProperty(copy, BLUEPRINT, { enumerable: true, get, set() {} });
  }
  // The start-up checks read the arity.
  const shape = { name: { value: name }, length: { value: wrapper.length } };
  return Object.defineProperties(copy, shape) as Link as W;
}

export const hasNotes = (value: object): boolean => notes.has(value);

/** Records functions that make wrappers, so that one passed uncalled is caught at once. */
export function markFactories(...functions: object[]): void {
  for (const factory of functions) factories.add(factory);
}

export const isFactory = (value: object): boolean => factories.has(value);

/** A wrapper's notes, then those of its parts at any depth, in running order. */
export function unfold(wrapper: Link): Notes[] {
  const own = notesOf(wrapper);
  return [own, ...(own.parts ?? []).flatMap(unfold)];
}

/** Returns a copy of `wrapper` with a name and order rules. Tags and rules add to those it has. */
export function annotate<W extends Link>(
  wrapper: W,
  annotations: Annotations,
  onRequest?: OnRequest,
): W {
  checkArgument('annotate', 'the wrapper', wrapper, aFunction);
  const words = optional(listOf(aName));
  checkOptions('annotate', annotations, { name: optional(aName), tags: words, after: words });
  const old = notesOf(wrapper);
  const copy = note(
    wrapper,
    {
      ...old,
      name: annotations.name ?? old.name,
      tags: [...new Set([...old.tags, ...(annotations.tags ?? [])])],
      after: [...new Set([...old.after, ...(annotations.after ?? [])])],
    },
    onRequest,
  );
  if (isFactory(wrapper)) markFactories(copy);
  return copy;
}
