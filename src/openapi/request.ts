/** An operation's parameters and its body, from each `validate` and `requireContentType` before it. */
import type { Part } from '../server/audit/steps';
import { factsOf } from '../server/facts';
import { entriesOf, isObject, type Json } from './json';
import type { Schemas } from './schemas';
import { parametersOf, type Template } from './templates';

interface Field {
  readonly name: string;
  readonly schema: unknown;
  readonly required: boolean;
}

const PLACES = { query: 'query', headers: 'header', cookies: 'cookie' };

/** OpenAPI describes these in other ways, and ignores them as parameters. */
const NO_PARAMETER = /^(?:accept|content-type|authorization)$/;

/** Unions and intersections are followed this deep. A recursive one has no end. */
const MAX_DEPTH = 8;

function combine(keyword: 'allOf' | 'anyOf', schemas: readonly unknown[]): unknown {
  const distinct = [...new Map(schemas.map((each) => [JSON.stringify(each), each])).values()];
  return distinct.length > 1 ? { [keyword]: distinct } : distinct[0];
}

/** One field for each name, from lists that must all hold, or of which one must. */
function merge(keyword: 'allOf' | 'anyOf', lists: readonly Field[][]): Field[] {
  const byName = new Map<string, Field[]>();
  for (const field of lists.flat())
    byName.set(field.name, [...(byName.get(field.name) ?? []), field]);
  return [...byName].map(([name, fields]) => ({
    name,
    schema: combine(
      keyword,
      fields.map(({ schema }) => schema),
    ),
    required:
      fields.filter(({ required }) => required).length >= (keyword === 'allOf' ? 1 : lists.length),
  }));
}

function fieldsOf(given: unknown, schemas: Schemas, depth = 0): Field[] {
  if (!isObject(given) || depth > MAX_DEPTH) return [];
  const { $ref, properties, required, allOf, anyOf, oneOf } = given;
  const inside = (list: unknown): Field[][] =>
    [list ?? []].flat().map((each) => fieldsOf(each, schemas, depth + 1));
  const own = entriesOf(properties).map(([name, schema]) => ({
    name,
    schema,
    required: Array.isArray(required) && required.includes(name),
  }));
  const target = $ref === undefined ? [] : inside(schemas.resolve(given));
  return merge('allOf', [own, ...target, ...inside(allOf), merge('anyOf', inside(anyOf ?? oneOf))]);
}

function schemasFor(
  part: string,
  parts: readonly Part[],
  schemas: Schemas,
): { schema: Json; alwaysRuns: boolean }[] {
  return parts.flatMap(({ notes, alwaysRuns }) => {
    const schema = factsOf(notes).schemas?.[part];
    return schema ? { schema: schemas.use(schema, 'input'), alwaysRuns } : [];
  });
}

function fieldsFor(part: string, parts: readonly Part[], schemas: Schemas): Field[] {
  const lists = schemasFor(part, parts, schemas).map(({ schema, alwaysRuns }) =>
    fieldsOf(schema, schemas).map((field) => ({
      ...field,
      required: field.required && alwaysRuns,
    })),
  );
  return merge('allOf', lists);
}

const toParameter = (place: string, { name, schema, required }: Field): Json => ({
  name,
  in: place,
  description: (Object(schema) as Json).description,
  required,
  schema,
});

/** `names` are what the document calls the template's parameters. */
export function parametersFor(
  template: Template,
  names: readonly string[],
  parts: readonly Part[],
  schemas: Schemas,
): Json[] {
  const params = fieldsFor('params', parts, schemas);
  const inPath = parametersOf(template).map(({ name, pattern }, index, all) => {
    const isLast = all.findLastIndex((each) => each.name === name) === index;
    const schema = isLast ? params.find((field) => field.name === name)?.schema : undefined;
    return toParameter('path', {
      name: names[index] ?? name,
      schema: schema ?? { type: 'string', pattern: pattern && `^(?:${pattern})$` },
      required: true,
    });
  });
  const others = Object.entries(PLACES).flatMap(([part, place]) =>
    fieldsFor(part, parts, schemas)
      .filter(({ name }) => place !== 'header' || !NO_PARAMETER.test(name))
      .map((field) => {
        const isDeep =
          place === 'query' && (Object(schemas.resolve(field.schema)) as Json).type === 'object';
        return {
          ...toParameter(place, field),
          ...(isDeep && { style: 'deepObject', explode: true }),
        };
      }),
  );
  return [...inPath, ...others];
}

export function bodyFor(
  method: string,
  parts: readonly Part[],
  schemas: Schemas,
): Json | undefined {
  const checks = schemasFor('body', parts, schemas);
  const types = parts
    .map(({ notes, alwaysRuns }) => alwaysRuns && factsOf(notes).contentTypes)
    .findLast(Boolean);
  if (checks.length === 0 && !(types && ['POST', 'PUT', 'PATCH'].includes(method)))
    return undefined;
  // A check that may not run says what the body is only if no other does.
  const sure = checks.filter(({ alwaysRuns }) => alwaysRuns);
  const schema =
    sure.length > 0
      ? combine(
          'allOf',
          sure.map((each) => each.schema),
        )
      : combine(
          'anyOf',
          checks.map((each) => each.schema),
        );
  const content = (types || ['application/json']).map((type): [string, Json] => [type, { schema }]);
  return { required: sure.length > 0, content: Object.fromEntries(content) };
}
