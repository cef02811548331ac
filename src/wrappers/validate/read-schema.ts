/** What start-up can learn of a schema without running it. */
import {
  amendZod,
  isObject,
  jsonSchemaOf,
  KIND,
  pointAt,
  type Json,
  type Side,
} from '../../shared/json-schema';
import type { Schema } from './schema';
import { shapeOf, type Shape } from './shape';
import { sketchZod } from './zod-sketch';

export interface Reading {
  /** Absent for a schema that gives no JSON Schema. */
  readonly shape: Shape | undefined;
  /** What text is converted by: `shape`, or else a rougher one. */
  readonly textShape: Shape | undefined;
  /** The names in an object schema. */
  readonly names: readonly string[];
  /** It looks no deeper than this. `Infinity` if it is recursive, or we cannot tell. */
  readonly depth: number;
  /** Whether it is `z.any()` or the like. */
  readonly takesAnything: boolean;
  /** Whether its output surely has none of the input's fields that it does not name. */
  readonly strips: boolean;
}

/** Our keyword for a value that is piped into a schema which the JSON Schema does not show. */
const GOES_ON = 'x-chainware-goes-on';

const SHALLOW = /^(?:transform|string|number|bigint|boolean|date|enum|literal)$/;

const amendWithPipes: typeof amendZod = (context) => {
  amendZod(context);
  const { in: first, out } = context.zodSchema._zod.def;
  if (out && first?._zod.def.type !== 'transform' && !SHALLOW.test(out._zod.def.type))
    context.jsonSchema[GOES_ON] = true;
};

/** Metadata says what the document should show, which need not be what the schema takes. */
const WITHOUT_META = {
  zod: { metadata: new WeakMap(), override: amendWithPipes },
  valibot: { ignoreActions: ['metadata'] },
};

/** zod 3, bare valibot and yup give no JSON Schema, but their `any` can be told by its name. */
function isAny(schema: Schema): boolean {
  const { type, _def, pipe } = schema as { type?: string; _def?: { typeName?: string }; pipe?: [] };
  const isPiped = Array.isArray(pipe);
  return !isPiped && /^(?:Zod)?(?:any|unknown|mixed)$/i.test(_def?.typeName ?? String(type));
}

function jsonOf(schema: Schema, side: Side): Json | undefined {
  try {
    return jsonSchemaOf(schema, side, WITHOUT_META);
  } catch {
    return isAny(schema) ? {} : undefined;
  }
}

/** How deeply the JSON Schema is written, which is at least as deep as the values that it looks at. */
function depthOf(root: Json | undefined): number {
  const known = new Map<object, number>();
  function measure(part: unknown): number {
    if (typeof part !== 'object' || part === null) return 0;
    if (known.has(part)) return known.get(part) as number;
    // Meeting it again before it is measured shows a circle.
    known.set(part, Infinity);
    const { $ref, [GOES_ON]: goesOn } = part as Json;
    const target = typeof $ref === 'string' ? (pointAt(root, $ref) ?? root) : undefined;
    const inside = [...Object.values(part as Json), target].map(measure);
    const depth = goesOn ? Infinity : 1 + inside.reduce((most, each) => Math.max(most, each));
    known.set(part, depth);
    return depth;
  }
  return root ? measure(root) : Infinity;
}

/** Whether a JSON Schema, or one of its choices, rules no value out. */
function isBlank(json: unknown): boolean {
  if (!isObject(json)) return false;
  if (Array.isArray(json.anyOf)) return json.anyOf.some(isBlank);
  return [KIND, GOES_ON, 'type', 'const', 'enum', '$ref', 'oneOf', 'allOf', 'not'].every(
    (keyword) => !(keyword in json),
  );
}

export function readSchema(schema: Schema): Reading {
  const json = jsonOf(schema, 'input');
  const shape = json && shapeOf(json);
  const sketch = json ? undefined : sketchZod(schema);
  // zod 3 and bare valibot have no JSON Schema to ask for the names.
  const own = schema as { shape?: object; entries?: object };
  const { vendor } = schema['~standard'];
  // What valibot and arktype pipe a value into shows only in their output.
  const piped = vendor === 'valibot' || vendor === 'arktype' ? jsonOf(schema, 'output') : json;
  return {
    shape,
    textShape: shape ?? (sketch && shapeOf(sketch)),
    names: shape ? [...shape.fields.keys()] : Object.keys(own.shape ?? own.entries ?? {}),
    depth: Math.max(depthOf(json), depthOf(piped)),
    takesAnything: isBlank(json) && isBlank(piped),
    strips:
      (vendor === 'zod' || vendor === 'valibot') && shape?.takesAll === false && !shape.otherFields,
  };
}
