/** The part of Standard Schema that we use. */
export interface Issue {
  readonly message: string;
  readonly path?: readonly (PropertyKey | { readonly key: PropertyKey })[] | undefined;
}

export type Result = { readonly value?: unknown; readonly issues?: readonly Issue[] | undefined };

export type Schema = {
  readonly '~standard': {
    readonly vendor?: string;
    readonly validate: (value: unknown) => Result | Promise<Result>;
    readonly types?: { readonly output: unknown } | undefined;
  };
};

interface Zod {
  safeParseAsync?(value: unknown): Promise<{ data?: unknown; error?: { issues: Issue[] } }>;
}

/**
 * zod's `~standard.validate` tries a schema synchronously first. It drops the promise of an async
 * refinement and starts again, so the refinement would run twice, and its rejection end the process.
 */
export function check(schema: Schema & Zod, value: unknown): Result | Promise<Result> {
  if (schema['~standard'].vendor !== 'zod' || schema.safeParseAsync === undefined) {
    return schema['~standard'].validate(value);
  }
  return schema
    .safeParseAsync(value)
    .then(({ data, error }) => ({ value: data, issues: error?.issues }));
}

/** The names in an object schema of zod, valibot or arktype. The standard has no way to ask. */
export function keysOf(schema: Schema): string[] {
  const { shape, entries, structure } = schema as {
    shape?: object;
    entries?: object;
    structure?: { literalKeys?: unknown[] };
  };
  return structure?.literalKeys?.map(String) ?? Object.keys(shape ?? entries ?? {});
}
