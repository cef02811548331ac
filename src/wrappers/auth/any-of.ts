import { annotate, notesOf } from '../../shared/annotations';
import { describe, mistake } from '../../shared/errors';
import type { AddsOf, AnyWrapper, NeedsOf } from '../../types/fields';
import type { Wrapper } from '../../types/handlers';
import { authenticate } from './authenticate';

type EachAdds<W> = W extends unknown ? AddsOf<W> : never;

/** Every user that one of them may give, optional if they are. */
type AnyUser<Adds> = { [Key in keyof Pick<Adds, keyof Adds>]: Adds[Key] };

type AllNeeds<List> = List extends readonly [infer First, ...infer Rest]
  ? NeedsOf<First> & AllNeeds<Rest>
  : unknown;

/**
 * Admits by the first of `basicAuth`, `bearerAuth`, `apiKey` and `requestAuth` wrappers whose credentials
 * are present and good. Its 401 lists every challenge. It is optional if they all are.
 *
 * @example
 * const auth = noAuth.append(anyOf(bearerAuth({ verify: findSession }), apiKey({ verify: findKey })));
 */
export function anyOf<List extends readonly AnyWrapper[]>(
  ...wrappers: List
): Wrapper<AnyUser<EachAdds<List[number]>>, AllNeeds<List>> {
  if (wrappers.length === 0) mistake('anyOf() needs at least one auth wrapper.');
  const schemes = wrappers.flatMap((wrapper: unknown, index) => {
    const isFunction = typeof wrapper === 'function';
    const own =
      (isFunction ? notesOf(wrapper as AnyWrapper).schemes : undefined) ??
      mistake(
        `anyOf() takes what basicAuth(), bearerAuth(), apiKey() and requestAuth() return, but ` +
          `argument ${index + 1} is ${isFunction ? wrapper.name || 'another function' : describe(wrapper)}.`,
      );
    const { name } = notesOf(wrapper as AnyWrapper);
    return own.map((scheme) => ({ ...scheme, credentials: { name, ...scheme.credentials } }));
  });
  const notes = wrappers.map(notesOf);
  const optional = notes.every((each) => each.optional);
  if (!optional && notes.some((each) => each.optional)) {
    mistake(
      'anyOf() was given optional and required wrappers. Make all of them optional, or none.',
    );
  }
  const name = `anyOf(${notes.map((each) => each.name).join(', ')})`;
  return annotate(authenticate(name, schemes, optional), {
    // Any one of them may be the one that admits, so only what they all are is sure.
    tags: notes[0]?.tags.filter((tag) => notes.every(({ tags }) => tags.includes(tag))),
    after: notes.flatMap(({ after }) => after),
  });
}
