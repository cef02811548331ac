/** Turns a library's issues into the `errors` of a 400, whose size is bounded. */
import type { FieldError } from '../../response/problem';
import type { Issue } from './schema';

export const MAX_ERRORS = 100;
const MAX_KEY = 64;
const MAX_TEXT = 256;

const shorten = (text: string, most: number): string =>
  text.length > most ? `${text.slice(0, most / 2)}...${text.slice(3 - most / 2)}` : text;

export const keysOf = ({ path = [] }: Issue): PropertyKey[] =>
  Array.from(path, (step) => (typeof step === 'object' ? step.key : step));

export const valueAt = (input: unknown, keys: readonly PropertyKey[]): unknown =>
  keys.reduce((value, key) => (Object(value) as Record<PropertyKey, unknown>)[key], input);

/** What zod, valibot and arktype add to the issue for a union. */
interface Union {
  readonly errors?: readonly (Issue | Issue[])[];
  readonly issues?: readonly Issue[];
  readonly code?: unknown;
  readonly type?: unknown;
}

/** Why each of a union's choices was refused, with paths from the root. */
function choicesOf(issue: Issue & Union): Issue[][] {
  const own = keysOf(issue);
  const choices = (issue.errors ?? issue.issues ?? []).slice(0, MAX_ERRORS);
  // arktype's paths are whole already.
  if (issue.code === 'union') return choices.map((each) => [each].flat());
  if (issue.code !== 'invalid_union' && issue.type !== 'union') return [];
  return choices.map((each) =>
    [each]
      .flat()
      .slice(0, MAX_ERRORS)
      .map((inner) => ({ ...inner, path: [...own, ...keysOf(inner)] })),
  );
}

/** A union says only that no choice fits. Give the issues of the choice that the input seems to mean. */
function* explain(issue: Issue, input: unknown): Generator<Issue> {
  const isAboutSentField = (inner: Issue & Union): boolean =>
    keysOf(inner).length > keysOf(issue).length &&
    valueAt(input, keysOf(inner)) !== undefined &&
    // A wrong literal most often means that another choice was meant.
    inner.code !== 'invalid_value' &&
    inner.type !== 'literal';
  const misses = (choice: Issue[]): number =>
    choice.filter((inner) => !isAboutSentField(inner)).length;
  const [closest] = choicesOf(issue)
    .filter((choice) => choice.some(isAboutSentField))
    .sort((a, b) => misses(a) - misses(b));
  if (closest === undefined) yield issue;
  for (const inner of closest ?? []) yield* explain(inner, input);
}

export function toFieldErrors(
  part: string,
  issues: readonly Issue[],
  input: unknown,
): FieldError[] {
  const errors: FieldError[] = [];
  for (const each of issues) {
    for (const issue of explain(each, input)) {
      const path = [part, ...keysOf(issue).map((key) => shorten(String(key), MAX_KEY))].join('.');
      errors.push({
        path: shorten(path, MAX_TEXT),
        message: shorten(String(issue.message), MAX_TEXT),
      });
      if (errors.length === MAX_ERRORS) return errors;
    }
  }
  return errors;
}
