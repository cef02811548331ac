/** Makes one JSON Schema fit for the document, before it is split into components. */
import { isObject, KIND, pointAt, type Json } from '../shared/json-schema';
import { entriesOf, mapValues } from './json';

/** Keywords whose values are data, and those whose keys are the user's names. */
const DATA = /^(?:const|default|enum|examples?|discriminator|xml|externalDocs|x-.*)$/;
const BY_NAME = ['properties', 'patternProperties', 'dependentSchemas', '$defs', 'definitions'];

/** A copy in which `change` has had each schema, the innermost first. `path` names the field. */
export function mapSchemas(
  schema: unknown,
  change: (schema: Json, path: readonly string[]) => unknown,
  isWhole: (schema: unknown) => boolean = () => false,
  path: readonly string[] = [],
): unknown {
  if (isWhole(schema)) return change(schema as Json, path);
  if (Array.isArray(schema)) return schema.map((each) => mapSchemas(each, change, isWhole, path));
  if (!isObject(schema)) return schema;
  const copy = mapValues(schema, (value, key) => {
    if (BY_NAME.includes(key) && isObject(value)) {
      return mapValues(value, (each, name) => mapSchemas(each, change, isWhole, [...path, name]));
    }
    return DATA.test(key) ? value : mapSchemas(value, change, isWhole, path);
  });
  return change(copy, path);
}

export const mapRefs = (root: unknown, change: (ref: string) => string): unknown =>
  mapSchemas(root, (schema) => {
    const { $ref, discriminator } = schema;
    if (typeof $ref === 'string') schema.$ref = change($ref);
    if (isObject(discriminator) && isObject(discriminator.mapping)) {
      const mapping = mapValues(discriminator.mapping, (ref) => change(String(ref)));
      schema.discriminator = { ...discriminator, mapping };
    }
    return schema;
  });

/** The field whose fixed text tells the choices of a `oneOf` apart. OpenAPI's discriminator can pick only a `$ref`. */
function discriminatorOf(choices: readonly unknown[], root: Json): Json | undefined {
  if (!choices.every((choice) => '$ref' in Object(choice))) return undefined;
  const follow = (schema: unknown): Json => {
    const { $ref } = Object(schema) as Json;
    return Object(typeof $ref === 'string' ? pointAt(root, $ref) : schema) as Json;
  };
  const tagsOf = (choice: unknown, name: string): unknown[] => {
    const { properties, required } = follow(choice);
    const field = follow((Object(properties) as Json)[name]);
    return [required].flat().includes(name) ? [field.const ?? field.enum].flat() : [undefined];
  };
  const [propertyName] =
    entriesOf(follow(choices[0]).properties).find(([name]) => {
      const tags = choices.flatMap((choice) => tagsOf(choice, name));
      return tags.every((tag) => typeof tag === 'string') && new Set(tags).size === tags.length;
    }) ?? [];
  if (propertyName === undefined) return undefined;
  const pairs = choices.flatMap((choice) =>
    tagsOf(choice, propertyName).map((tag) => [tag, (choice as Json).$ref]),
  );
  return { propertyName, mapping: Object.fromEntries(pairs) as Json };
}

function defaultsIn(root: Json): string[] {
  const defaults: string[] = [];
  mapSchemas(root, (each) => 'default' in each && defaults.push(JSON.stringify(each.default)));
  return defaults;
}

/**
 * The JSON Schema that `make` gives, less each `default` that a function makes anew, such as an id or the
 * time. Libraries do not say which those are, so it is asked again after the clock has moved.
 */
export function withFixedDefaults(make: () => Json): Json {
  const first = make();
  if (defaultsIn(first).length === 0) return first;
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 1);
  const again = defaultsIn(make());
  return mapSchemas(first, (each) => {
    if ('default' in each && JSON.stringify(each.default) !== again.shift()) delete each.default;
    return each;
  }) as Json;
}

/** A field for which the library's schema says more than the JSON Schema. */
export interface Remark {
  readonly kind: unknown;
  readonly path: readonly string[];
}

/** Takes our own keyword out of what a library gave, adds discriminators, and leaves a reply's objects open. */
export function tidy(root: Json, isReply: boolean): { schema: Json; remarks: Remark[] } {
  const remarks: Remark[] = [];
  const schema = mapSchemas(root, ({ [KIND]: kind, ...each }, path) => {
    if (kind !== undefined) remarks.push({ kind, path });
    // Even `replies` does not see `res.end` or a stream, so a reply may have more fields.
    if (isReply && each.additionalProperties === false) delete each.additionalProperties;
    const discriminator = Array.isArray(each.oneOf) && discriminatorOf(each.oneOf, root);
    return discriminator ? { discriminator, ...each } : each;
  });
  return { schema: schema as Json, remarks };
}
