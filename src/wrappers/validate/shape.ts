/** What `validate` needs to know of a schema's input, worked out once from its JSON Schema. */
import { isObject, KIND, pointAt, type Json } from '../../shared/json-schema';

export interface Shape {
  /** `integer`, `array`, `date` and so on: what the value may be, besides text. */
  readonly types: ReadonlySet<unknown>;
  /** Whether the schema can take this text as it is. */
  takesText(text: string): boolean;
  /** Whether the schema takes whatever it is given, or converts it for itself. */
  readonly takesAll: boolean;
  readonly fields: Map<string, Shape>;
  /** The fields that it never does without. */
  readonly required: readonly string[];
  /** Whether it refuses fields that it does not name. */
  readonly isClosed: boolean;
  /** A record's values. */
  otherFields?: Shape;
  /** A tuple's items, and then those of a list. */
  readonly firstItems: Shape[];
  items?: Shape;
}

const listOf = (value: unknown): unknown[] => (Array.isArray(value) ? value : []);
const fieldsIn = ({ properties }: Json): Json => (isObject(properties) ? properties : {});

/** Both of two schemas, as far as a shape goes. */
const both = (a: Json, b: Json): Json => ({
  ...a,
  ...b,
  properties: { ...fieldsIn(a), ...fieldsIn(b) },
  required: [...listOf(a.required), ...listOf(b.required)],
});

/** The choices that a schema gives, with no references, unions or intersections left. */
function choicesOf(schema: unknown, root: Json, seen: readonly unknown[] = []): Json[] {
  if (schema === false || seen.includes(schema)) return [];
  if (!isObject(schema)) return [{}];
  const { $ref, allOf, anyOf, oneOf, ...own } = schema;
  const inside = (each: unknown): Json[] => choicesOf(each, root, [...seen, schema]);
  const union = anyOf ?? oneOf;
  return [
    ...(typeof $ref === 'string' ? [inside(pointAt(root, $ref))] : []),
    ...listOf(allOf).map(inside),
    ...(union ? [listOf(union).flatMap(inside)] : []),
  ].reduce((had, more) => had.flatMap((a) => more.map((b) => both(b, a))), [own]);
}

const valuesOf = (choice: Json): unknown[] | undefined =>
  'const' in choice ? [choice.const] : (choice.enum as unknown[] | undefined);

/** None if the choice takes anything. */
function typesOf(choice: Json): unknown[] {
  const kind = choice[KIND];
  if (kind !== undefined) return kind === 'converts' || kind === 'unknown' ? [] : [kind];
  return [choice.type ?? valuesOf(choice)?.map((value) => typeof value) ?? []].flat();
}

function toRegExp(pattern: unknown): RegExp | undefined {
  try {
    return typeof pattern === 'string'
      ? new RegExp(pattern, /\\p\{/.test(pattern) ? 'u' : '')
      : undefined;
  } catch {
    return undefined;
  }
}

function textTest(choice: Json): (text: string) => boolean {
  const { minLength = 0, maxLength = Infinity } = choice as Record<string, number>;
  const [values, pattern] = [valuesOf(choice), toRegExp(choice.pattern)];
  return (text) =>
    text.length >= minLength &&
    text.length <= maxLength &&
    (values?.includes(text) ?? true) &&
    (pattern?.test(text) ?? true);
}

export function shapeOf(root: Json): Shape {
  const ids = new Map<unknown, number>();
  const idOf = (schema: unknown): number =>
    ids.get(schema) ?? (ids.set(schema, ids.size), ids.size - 1);
  // A recursive schema leads back to a shape that is known already.
  const known = new Map<string, Shape>();

  /** The shape of a value that may fit any of `schemas`. */
  function anyOf(schemas: readonly unknown[]): Shape {
    const key = [...new Set(schemas.map(idOf))].sort().join();
    const found = known.get(key);
    if (found) return found;
    const choices = schemas.flatMap((schema) => choicesOf(schema, root));
    const having = (type: string): Json[] =>
      choices.filter((choice) => typesOf(choice).includes(type));
    const [objects, lists, tests] = [
      having('object'),
      having('array'),
      having('string').map(textTest),
    ];
    const shape: Shape = {
      types: new Set(choices.flatMap(typesOf)),
      takesText: (text) => tests.some((test) => test(text)),
      takesAll: choices.some((choice) => typesOf(choice).length === 0),
      fields: new Map(),
      required: listOf(objects[0]?.required)
        .map(String)
        .filter((name) => objects.every(({ required }) => listOf(required).includes(name))),
      isClosed:
        objects.length > 0 &&
        objects.every(({ additionalProperties }) => additionalProperties === false),
      firstItems: [],
    };
    known.set(key, shape);
    const some = (inner: unknown[]): Shape | undefined => {
      const given = inner.filter((each) => each !== undefined && each !== false);
      return given.length > 0 ? anyOf(given) : undefined;
    };
    for (const name of new Set(objects.flatMap((each) => Object.keys(fieldsIn(each))))) {
      const named = objects.filter((each) => Object.hasOwn(fieldsIn(each), name));
      shape.fields.set(name, anyOf(named.map((each) => fieldsIn(each)[name])));
    }
    shape.otherFields = some(objects.map(({ additionalProperties }) => additionalProperties));
    const longest = Math.max(0, ...lists.map(({ prefixItems }) => listOf(prefixItems).length));
    for (let at = 0; at < longest; at++) {
      shape.firstItems.push(
        anyOf(lists.map(({ prefixItems, items }) => listOf(prefixItems)[at] ?? items)),
      );
    }
    shape.items = some(lists.map(({ items }) => items ?? true));
    return shape;
  }

  return anyOf([root]);
}
