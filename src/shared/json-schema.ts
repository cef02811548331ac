/** Asks a Standard Schema for its JSON Schema, with what each library needs to give one for real schemas. */
import { unescape } from 'node:querystring';

export type Json = Record<string, unknown>;

/** A request has a schema's input, and a response its output. */
export type Side = 'input' | 'output';

export interface Standard {
  readonly '~standard': {
    readonly vendor?: string;
    readonly jsonSchema?: Record<
      Side,
      (options: { target: string; libraryOptions?: Json }) => Json
    >;
  };
}

export const isStandard = (value: unknown): value is Standard => '~standard' in Object(value);

export const isObject = (value: unknown): value is Json =>
  typeof value === 'object' && value !== null && !Array.isArray(value);

/**
 * Under this keyword we note what JSON Schema cannot say of a value:
 * - `date`, `bigint`: the schema wants that type, and does not take its JSON spelling.
 * - `converts`: the schema takes text and converts it, whatever type it claims.
 * - `nothing`: it is `undefined`.
 * - `unknown`: it has no JSON Schema, as what a transform gives.
 */
export const KIND = 'x-chainware-kind';

const DESCRIBED: Record<string, Json | undefined> = {
  date: { type: 'string', format: 'date-time', [KIND]: 'date' },
  bigint: { type: 'integer', [KIND]: 'bigint' },
  void: { [KIND]: 'nothing' },
  undefined: { [KIND]: 'nothing' },
  ...Object.fromEntries(
    ['transform', 'custom', 'instance', 'map', 'set', 'symbol', 'function', 'nan'].map((type) => [
      type,
      { [KIND]: 'unknown' },
    ]),
  ),
};

export interface ZodSchema {
  readonly _zod: {
    optin?: string;
    def: { type: string; coerce?: boolean; in?: ZodSchema; out?: ZodSchema };
  };
}

export function amendZod({
  zodSchema,
  jsonSchema,
}: {
  zodSchema: ZodSchema;
  jsonSchema: Json;
}): void {
  const { type, coerce, in: first } = zodSchema._zod.def;
  // What `meta` has said stands.
  if (jsonSchema.type === undefined)
    Object.assign(jsonSchema, { ...DESCRIBED[type], ...jsonSchema });
  if (coerce || first?._zod.def.type === 'transform') jsonSchema[KIND] = 'converts';
  // zod's `readonly` freezes the value. OpenAPI's `readOnly` would tell clients not to send it.
  if (type === 'readonly') delete jsonSchema.readOnly;
}

const LIBRARY_OPTIONS: Record<string, Json | undefined> = {
  zod: { unrepresentable: 'any', override: amendZod },
  valibot: {
    errorMode: 'ignore',
    overrideSchema: ({ valibotSchema }: { valibotSchema: { type: string } }) =>
      DESCRIBED[valibotSchema.type] && { ...DESCRIBED[valibotSchema.type] },
  },
  arktype: {
    fallback: {
      date: () => ({ ...DESCRIBED.date }),
      domain: ({ domain }: { domain: string }) => ({ ...(DESCRIBED[domain] ?? DESCRIBED.custom) }),
      default: ({ base }: { base: Json }) => base,
    },
  },
};

/** Throws if the schema has none. `more` has further options, by library. */
export function jsonSchemaOf(
  { '~standard': { vendor = '', jsonSchema } }: Standard,
  side: Side,
  more: Record<string, Json | undefined> = {},
): Json {
  if (jsonSchema === undefined) {
    throw new Error(
      vendor === 'valibot'
        ? 'wrap it in toStandardJsonSchema() from @valibot/to-json-schema'
        : 'it gives no JSON Schema, as zod does from 4.2 on',
    );
  }
  const libraryOptions = LIBRARY_OPTIONS[vendor] && { ...LIBRARY_OPTIONS[vendor], ...more[vendor] };
  return jsonSchema[side]({ target: 'draft-2020-12', libraryOptions });
}

/** What a JSON pointer such as `#/$defs/Book` leads to in `root`. */
export function pointAt(root: unknown, ref: string): unknown {
  if (!/^#(?:\/|$)/.test(ref)) return undefined;
  const step = (value: unknown, key: string): unknown => {
    const decoded = unescape(key).replaceAll('~1', '/').replaceAll('~0', '~');
    const own = [key, decoded].find((each) => Object.hasOwn(Object(value) as object, each));
    return own === undefined ? undefined : (value as Json)[own];
  };
  return ref.split('/').slice(1).reduce(step, root);
}

/** Whether a schema takes `undefined`. The standard has no way to ask, and trying would run its refinements. */
export function isOptional(schema: Standard): boolean {
  const { vendor, jsonSchema } = schema['~standard'];
  const own = schema as Partial<ZodSchema> & {
    type?: string;
    _def?: { typeName?: string };
    _flags?: { presence?: string; default?: unknown };
    json?: unknown;
  };
  if (vendor === 'zod')
    return Boolean(own._zod?.optin) || /^Zod(?:Optional|Default)$/.test(own._def?.typeName ?? '');
  if (vendor === 'joi')
    return own._flags?.presence === 'optional' || own._flags?.default !== undefined;
  if (vendor === 'arktype')
    return [own.json].flat().some((each) => isObject(each) && each.unit === 'undefined');
  if (vendor !== 'valibot') return false;
  // A wrapped schema shows itself only to this hook, and the outermost part comes last.
  let { type } = own;
  const overrideSchema = ({ valibotSchema }: { valibotSchema: { type: string } }): void =>
    void ({ type } = valibotSchema);
  jsonSchema?.input({
    target: 'draft-2020-12',
    libraryOptions: { errorMode: 'ignore', overrideSchema },
  });
  return type === 'optional' || type === 'nullish';
}

interface JoiDescription {
  readonly type?: string;
  readonly flags?: { presence?: string };
  readonly preferences?: { presence?: string };
  readonly keys?: Record<string, JoiDescription>;
  readonly rules?: readonly { name: string }[];
  readonly dependencies?: readonly { rel: string }[];
}

/**
 * Whether a request may have no body. To Joi everything is optional, so that counts only where an empty
 * body is plainly meant to pass: for `any`, and for an object with fields that asks for none of them.
 */
export function mayBeLeftOut(schema: Standard): boolean {
  if (isOptional(schema)) return true;
  if (schema['~standard'].vendor !== 'joi') return false;
  const root = (schema as Standard & { describe(): JoiDescription }).describe();
  const { type, keys, rules = [], dependencies = [] } = root;
  const isRequired = ({ flags, preferences }: JoiDescription): boolean =>
    (flags?.presence ?? preferences?.presence) === 'required';
  const asksForSome =
    [root, ...Object.values(keys ?? {})].some(isRequired) ||
    rules.some(({ name }) => name === 'min' || name === 'length') ||
    dependencies.some(({ rel }) => rel === 'or' || rel === 'xor');
  return (type === 'any' || keys !== undefined) && !asksForSome;
}
