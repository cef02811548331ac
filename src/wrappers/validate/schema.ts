/** Runs a Standard Schema, with what each library needs beyond the standard. */
import { andThen } from '../../shared/thenable';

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

type Options = { abortEarly: boolean };

interface Libraries {
  safeParseAsync?(
    value: unknown,
    options: Options,
  ): Promise<{ data?: unknown; error?: { issues: Issue[] } }>;
  '~run'?(dataset: { value: unknown }, options: Options): Result | Promise<Result>;
}

interface Joi {
  isAsync?(): boolean;
  validate(value: unknown, options: object): { error?: unknown };
  validateAsync(value: unknown, options: object): Promise<unknown>;
}

/** Joi's `~standard.validate` takes whatever an `external` throws for an issue, a lost database too. */
async function checkExternals(schema: Joi, input: unknown, options: Options): Promise<Result> {
  try {
    return { value: await schema.validateAsync(input, options) };
  } catch (error) {
    const {
      isJoi,
      details,
      message = '',
    } = Object(error) as Partial<Issue> & { isJoi?: true; details?: Issue[] };
    if (isJoi && details) return { issues: details };
    // A schema's own `.error()` is a refusal, and comes before any `external` runs.
    if (schema.validate(input, { externals: false }).error) return { issues: [{ message }] };
    throw error;
  }
}

/** With `abortEarly`, a library that can do so stops at the first fault. One that ignores it only takes longer. */
export function check(schema: Schema & Libraries, value: unknown, options: Options): unknown {
  const standard = schema['~standard'];
  // zod's `~standard.validate` tries a schema synchronously first. It drops the promise of an async
  // refinement and starts again, so the refinement would run twice, and its rejection end the process.
  if (standard.vendor === 'zod' && schema.safeParseAsync) {
    return andThen(schema.safeParseAsync(value, options), ({ data, error }) => ({
      value: data,
      issues: error?.issues,
    }));
  }
  if (standard.vendor === 'valibot' && options.abortEarly && schema['~run'])
    return schema['~run']({ value }, options);
  if (standard.vendor === 'joi' && (schema as Partial<Joi>).isAsync?.())
    return checkExternals(schema as Schema & Joi, value, options);
  // Joi stops at the first fault unless it is told not to.
  if (standard.vendor === 'joi')
    return Reflect.apply(standard.validate, standard, [value, { libraryOptions: options }]);
  return standard.validate(value);
}

interface Zod {
  _zod?: { run(payload: Result, context: { async: true }): Result | Promise<Result> };
}

/** As `check`, but it gives a promise only if the schema has an async part. */
export function checkNow(schema: Schema & Zod, value: unknown): Result | Promise<Result> {
  // zod's synchronous methods drop the promise of an async refinement too.
  const result =
    schema._zod?.run({ value, issues: [] }, { async: true }) ?? schema['~standard'].validate(value);
  return 'issues' in result && result.issues?.length === 0 ? { value: result.value } : result;
}
