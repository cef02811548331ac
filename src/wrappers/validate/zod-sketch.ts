/**
 * zod/mini gives no JSON Schema, and zod 4.2 throws for a bigint's default. This reads the types from the
 * schema's own definition instead, which is all that converting text needs.
 */
import { KIND, type Json } from '../../shared/json-schema';

interface Zod {
  readonly _zod: {
    readonly values?: Set<unknown>;
    readonly def: {
      type: string;
      coerce?: boolean;
      shape?: Record<string, Zod>;
      options?: Zod[];
    } & Partial<Record<'element' | 'valueType' | 'innerType' | 'in', Zod>>;
  };
}

/** What it does not know takes anything, and so gets its text as it came. */
function sketch(schema: Zod | undefined, above: readonly Zod[]): Json {
  if (schema === undefined || above.includes(schema) || schema._zod.def.coerce) return {};
  const { def, values = [] } = schema._zod;
  const inside = (each: Zod | undefined): Json => sketch(each, [...above, schema]);
  switch (def.type) {
    case 'string':
    case 'number':
    case 'boolean':
    case 'null':
      return { type: def.type };
    case 'date':
    case 'bigint':
      return { [KIND]: def.type };
    case 'enum':
    case 'literal':
      return { enum: [...values] };
    case 'array':
      return { type: 'array', items: inside(def.element) };
    case 'record':
      return { type: 'object', additionalProperties: inside(def.valueType) };
    case 'object': {
      const fields = Object.entries(def.shape ?? {}).map(([name, each]) => [name, inside(each)]);
      return { type: 'object', properties: Object.fromEntries(fields) as Json };
    }
    case 'union':
      return { anyOf: def.options?.map(inside) };
    default:
      return inside(def.innerType ?? def.in);
  }
}

/** A rough JSON Schema of what a zod 4 schema takes. */
export function sketchZod(schema: object): Json | undefined {
  try {
    return '_zod' in schema ? sketch(schema as Zod, []) : undefined;
  } catch {
    // A getter in a recursive schema may name a constant that is not there yet.
    return undefined;
  }
}
