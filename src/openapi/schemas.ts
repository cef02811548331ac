/** Turns Standard JSON Schemas into those of one document. */
import { entriesOf, isObject, mapValues, Names, plain, type Json } from './json';

/** A request has a schema's input, and a response its output. */
export type Side = 'input' | 'output';

interface Standard {
  readonly '~standard': {
    readonly vendor?: string;
    readonly jsonSchema?: Record<Side, (options: { target: string }) => Json>;
  };
}

export const isStandard = (value: unknown): value is Standard => '~standard' in Object(value);

const COMPONENTS = '#/components/schemas/';

/** Keywords whose values are data, and those whose keys are the user's names. */
const DATA = ['const', 'default', 'enum', 'example', 'examples'];
const BY_NAME = ['properties', 'patternProperties', 'dependentSchemas', '$defs'];

/** What zod, valibot and arktype call a definition that has no name of its own. */
const MADE_UP = /^(?:__schema|intersection|union|alias|morph|type)?\d+$/;

function mapRefs(schema: unknown, change: (ref: string) => string): unknown {
  if (Array.isArray(schema)) return schema.map((each) => mapRefs(each, change));
  if (!isObject(schema)) return schema;
  return mapValues(schema, (value, key) => {
    if (key === '$ref' && typeof value === 'string') return change(value);
    if (BY_NAME.includes(key) && isObject(value))
      return mapValues(value, (each) => mapRefs(each, change));
    return DATA.includes(key) ? value : mapRefs(value, change);
  });
}

function toJsonSchema(schema: object, side: Side): Json {
  if (!isStandard(schema)) return plain(schema as Json);
  const { vendor, jsonSchema } = schema['~standard'];
  if (jsonSchema !== undefined) return plain(jsonSchema[side]({ target: 'draft-2020-12' }));
  throw new Error(
    vendor === 'valibot'
      ? 'Wrap it in toStandardJsonSchema() from @valibot/to-json-schema.'
      : 'It is no Standard JSON Schema. zod has that from 4.2 on, and zod/mini through z.toJSONSchema().',
  );
}

/** A part of a schema that others may refer to: its root, or one of its `$defs`. */
interface Definition {
  readonly id: string | undefined;
  readonly body: unknown;
}

/** Keyed by the `$ref` that points to each. An id that stayed would change what the refs inside it mean. */
function definitionsOf({ $schema: _dialect, $defs, ...root }: Json): Map<string, Definition> {
  const define = (schema: unknown, key?: string): Definition => {
    if (!isObject(schema)) return { id: key, body: schema };
    const { $id, id = $id, ...body } = schema;
    return { id: typeof id === 'string' ? id : key, body };
  };
  const named = entriesOf($defs).map(([key, schema]): [string, Definition] => [
    `#/$defs/${key}`,
    define(schema, MADE_UP.test(key) ? undefined : key),
  ]);
  return new Map([['#', define(root)], ...named]);
}

function lookUp(definitions: Map<string, Definition>, ref: string): Definition {
  const found =
    definitions.get(ref) ??
    definitions.get(decodeURIComponent(ref).replaceAll('~1', '/').replaceAll('~0', '~'));
  if (found === undefined) throw new Error(`It refers to "${ref}", which is not among its $defs.`);
  return found;
}

/** Text that two definitions share only if they, and all that they refer to, are the same. */
function identityOf(definitions: Map<string, Definition>, start: Definition): string {
  const met = [start];
  const bodies: unknown[] = [];
  const number = (ref: string): string => {
    const target = lookUp(definitions, ref);
    if (!met.includes(target)) met.push(target);
    return String(met.indexOf(target));
  };
  for (const { body } of met) bodies.push(mapRefs(body, number));
  return JSON.stringify(bodies);
}

/** One document's `components.schemas`: those that have an id, or are recursive. */
export class Schemas {
  readonly components = new Map<string, unknown>();
  private readonly names = new Names();
  private readonly converted = { input: new Map<object, Json>(), output: new Map<object, Json>() };

  /** What to write in the document in the schema's place. */
  use(schema: object, side: Side): Json {
    const json = this.converted[side].get(schema) ?? this.convert(schema, side);
    this.converted[side].set(schema, json);
    return json;
  }

  /** What a `$ref` points to. Any other schema is itself. */
  resolve(schema: unknown): unknown {
    const { $ref } = Object(schema) as Json;
    return typeof $ref === 'string' ? this.components.get($ref.slice(COMPONENTS.length)) : schema;
  }

  private convert(schema: object, side: Side): Json {
    const definitions = definitionsOf(toJsonSchema(schema, side));
    const refTo = (ref: string): string => {
      const definition = lookUp(definitions, ref);
      const identity = identityOf(definitions, definition);
      const name = this.names.nameFor(
        definition.id ?? 'Schema',
        identity,
        definition.id && (side === 'input' ? 'Input' : 'Output'),
      );
      if (!this.components.has(name)) {
        // It has its place before its own refs are followed, since they may lead back to it.
        this.components.set(name, true).set(name, mapRefs(definition.body, refTo));
      }
      return COMPONENTS + name;
    };
    const root = lookUp(definitions, '#');
    const isShared =
      root.id !== undefined || JSON.stringify([...definitions.values()]).includes('"$ref":"#"');
    return isShared ? { $ref: refTo('#') } : (mapRefs(root.body, refTo) as Json);
  }
}
