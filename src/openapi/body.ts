/** An operation's request body, from each `validate`, `requireContentType` and body parser before it. */
import type { Part } from '../audit/steps';
import { functionsOf } from '../engine';
import { descriptionOf } from '../engine/mount/descriptions';
import { isObject, mayBeLeftOut, type Json, type Standard } from '../shared/json-schema';
import type { Describer } from './describer';
import { entriesOf, mapValues } from './json';
import { combine, fieldsOf, isObjectSchema, schemasFor } from './parameters';

const JSON_TYPE = 'application/json';
const FORM = 'application/x-www-form-urlencoded';
const MULTIPART = 'multipart/form-data';

/** By the names of their functions. */
const PARSERS = new Map([
  ['jsonParser', JSON_TYPE],
  ['urlencodedParser', FORM],
  ['multerMiddleware', MULTIPART],
  ['textParser', 'text/plain'],
  ['rawParser', 'application/octet-stream'],
]);

function parsedTypes(parts: readonly Part[]): string[] {
  const names = parts.flatMap(({ notes, alwaysRuns }) =>
    alwaysRuns ? (notes.adapts ? functionsOf(notes) : [notes]).map(({ name }) => name) : [],
  );
  return [...new Set(names.flatMap((name) => PARSERS.get(name) ?? []))];
}

const covers = (pattern: string, type: string): boolean =>
  new RegExp(`^${pattern.replace(/[.+]/g, '\\$&').replaceAll('*', '.*')}$`).test(type);

/** The types that every `requireContentType` allows. */
function allowedTypes(parts: readonly Part[]): string[] | undefined {
  const lists = parts.flatMap(({ notes, alwaysRuns }) => {
    const types = alwaysRuns && descriptionOf(notes).contentTypes;
    return types ? [types] : [];
  });
  if (lists.length === 0) return undefined;
  return [...new Set(lists.flat())].filter((type) =>
    lists.every((list) => list.some((each) => covers(each, type))),
  );
}

/** An app often has parsers for all its routes, so this picks those that suit the schema. */
function suitedTypes(parsed: string[], schema: unknown, describer: Describer): string[] {
  if (parsed.includes(MULTIPART)) return [MULTIPART];
  const fields = fieldsOf(schema, describer);
  const holdsObjects = (each: unknown): boolean =>
    isObjectSchema(each, describer) || isObjectSchema(describer.resolve(each).items, describer);
  const isFlat = fields.length > 0 && !fields.some((field) => holdsObjects(field.schema));
  const isText = describer.resolve(schema).type === 'string';
  const suited = parsed.filter((type) =>
    type === JSON_TYPE ? !isText : type === FORM ? isFlat : isText,
  );
  return [suited, parsed, [JSON_TYPE]].find((types) => types.length > 0) as string[];
}

function foundBody(method: string, parts: readonly Part[], describer: Describer): Json | undefined {
  const checks = schemasFor('body', parts, describer);
  const [allowed, parsed] = [allowedTypes(parts), parsedTypes(parts)];
  const expectsBody =
    ['POST', 'PUT', 'PATCH'].includes(method) && (allowed || parsed.includes(MULTIPART));
  if (checks.length === 0 && !expectsBody) return undefined;
  // A check that may not run says what the body is only if no other does.
  const sure = checks.filter(({ alwaysRuns }) => alwaysRuns);
  const schemas = (sure.length > 0 ? sure : checks).map((each) => each.schema);
  const schema = combine(sure.length > 0 ? 'allOf' : 'anyOf', schemas);
  const types = allowed ?? suitedTypes(parsed, schema, describer);
  const remarks = types.some((type) => type.endsWith('json'))
    ? checks.flatMap((each) => each.remarks)
    : [];
  for (const { kind, path } of remarks) {
    if (kind !== 'date' && kind !== 'bigint') continue;
    const field = ['body', ...path].join('.');
    describer.warn(
      `${field} must be a ${kind}, which JSON cannot carry. Have the schema convert it, as z.coerce.${kind}() does.`,
    );
  }
  return {
    required: sure.some(({ given }) => !mayBeLeftOut(given as Standard)),
    content: Object.fromEntries(types.map((type) => [type, { schema }])),
  };
}

/** What `operation` says comes first. What it leaves out of a media type, or of the whole, is filled in. */
export function bodyFor(
  method: string,
  parts: readonly Part[],
  given: object | undefined,
  describer: Describer,
): Json | undefined {
  const own = describer.embed(given, 'input', 'requestBody') as Json | undefined;
  const isWhole =
    own &&
    (own.$ref ||
      (own.content && entriesOf(own.content).every(([, media]) => 'schema' in Object(media))));
  if (isWhole) return own;
  const found = foundBody(method, parts, describer);
  if (!isObject(own?.content)) return own ? { content: {}, ...found, ...own } : found;
  const [first] = Object.values(Object(found?.content) as object) as Json[];
  return {
    ...found,
    ...own,
    content: mapValues(own.content, (media) => ({ ...first, ...(media as Json) })),
  };
}
