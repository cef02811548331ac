/** An operation's parameters, from each `validate` before it. */
import type { Part } from '../audit/steps';
import { descriptionOf } from '../engine/mount/descriptions';
import { isObject, type Json } from '../shared/json-schema';
import type { Describer } from './describer';
import { entriesOf } from './json';
import type { Converted } from './schemas';
import { parametersOf, type Template } from './templates';

export interface Field {
  readonly name: string;
  readonly schema: unknown;
  readonly required: boolean;
}

const PLACES = { query: 'query', headers: 'header', cookies: 'cookie' };

/** OpenAPI describes these in other ways, and ignores them as parameters. */
const NO_PARAMETER = /^(?:accept|content-type|authorization)$/;

/** Unions and intersections are followed this deep. A recursive one has no end. */
const MAX_DEPTH = 8;

export function combine(keyword: 'allOf' | 'anyOf', schemas: readonly unknown[]): unknown {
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

export function fieldsOf(given: unknown, describer: Describer, depth = 0): Field[] {
  if (!isObject(given) || depth > MAX_DEPTH) return [];
  const { $ref, properties, required, allOf, anyOf, oneOf } = given;
  const inside = (list: unknown): Field[][] =>
    [list ?? []].flat().map((each) => fieldsOf(each, describer, depth + 1));
  const own = entriesOf(properties).map(([name, schema]) => ({
    name,
    schema,
    required: Array.isArray(required) && required.includes(name),
  }));
  const target = $ref === undefined ? [] : inside(describer.resolve(given));
  return merge('allOf', [own, ...target, ...inside(allOf), merge('anyOf', inside(anyOf ?? oneOf))]);
}

/** Whether a schema, or one of its choices, has this type. */
export function hasType(type: string, schema: unknown, describer: Describer): boolean {
  const { type: own, anyOf = [] } = describer.resolve(schema);
  return [own, ...[anyOf].flat().map((each) => describer.resolve(each).type)].flat().includes(type);
}

export const isObjectSchema = (schema: unknown, describer: Describer): boolean =>
  hasType('object', schema, describer);

export function schemasFor(
  part: string,
  parts: readonly Part[],
  describer: Describer,
): (Converted & { given: object; alwaysRuns: boolean })[] {
  return parts.flatMap(({ notes, alwaysRuns }) => {
    const given = descriptionOf(notes).schemas?.[part];
    return given ? { ...describer.convert(given, 'input', part), given, alwaysRuns } : [];
  });
}

function fieldsFor(part: string, parts: readonly Part[], describer: Describer): Field[] {
  const lists = schemasFor(part, parts, describer).map(({ schema, alwaysRuns }) =>
    fieldsOf(schema, describer).map((field) => ({
      ...field,
      required: field.required && alwaysRuns,
    })),
  );
  return merge('allOf', lists);
}

function toParameter(place: string, { name, schema, required }: Field): Json {
  const { description, deprecated } = Object(schema) as Json;
  return { name, in: place, description, required, deprecated, schema };
}

/** Where OpenAPI's default style is not one that servers read. */
function styleOf(place: string, schema: unknown, describer: Describer): Json {
  if (place === 'query' && isObjectSchema(schema, describer))
    return { style: 'deepObject', explode: true };
  return place === 'cookie' && hasType('array', schema, describer) ? { explode: false } : {};
}

/** A query whose names are the client's own is one parameter that is spread out. */
function freeFormQueries(parts: readonly Part[], describer: Describer): Json[] {
  const records = schemasFor('query', parts, describer)
    .map(({ schema }) => describer.resolve(schema))
    .filter(
      ({ properties, additionalProperties: values }) =>
        isObject(values) && (entriesOf(properties).length === 0 || entriesOf(values).length > 0),
    )
    .map(({ propertyNames, additionalProperties, properties, required }) => ({
      type: 'object',
      propertyNames,
      additionalProperties,
      required: properties ? undefined : required,
    }));
  if (records.length === 0) return [];
  const required = records.some((each) => each.required);
  return [
    {
      ...toParameter('query', { name: 'query', schema: combine('allOf', records), required }),
      style: 'form',
      explode: true,
    },
  ];
}

/** `names` are what the document calls the template's parameters. */
function foundParameters(
  template: Template,
  names: readonly string[],
  parts: readonly Part[],
  describer: Describer,
): Json[] {
  const params = fieldsFor('params', parts, describer);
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
    fieldsFor(part, parts, describer)
      .filter(({ name }) => place !== 'header' || !NO_PARAMETER.test(name))
      .map((field) => ({
        ...toParameter(place, field),
        ...styleOf(place, field.schema, describer),
      })),
  );
  return [...inPath, ...others, ...freeFormQueries(parts, describer)];
}

const keyOf = ({ $ref, name, in: place }: Json): string =>
  JSON.stringify([$ref, place, place === 'header' ? String(name).toLowerCase() : name]);

/** What `operation` says of a parameter is laid over what `validate` shows. */
export function parametersFor(
  template: Template,
  names: readonly string[],
  parts: readonly Part[],
  given: readonly object[],
  describer: Describer,
): Json[] {
  const all = new Map<string, Json>();
  const own = describer.embed(given, 'input', 'parameters') as Json[];
  for (const each of [...foundParameters(template, names, parts, describer), ...own]) {
    const merged = { ...all.get(keyOf(each)), ...each };
    if (merged.content) delete merged.schema;
    else if (!merged.$ref) merged.schema ??= {};
    all.set(keyOf(each), merged);
  }
  return [...all.values()];
}
