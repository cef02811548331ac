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
  // Joi stops at the first fault unless it is told not to.
  if (standard.vendor === 'joi')
    return Reflect.apply(standard.validate, standard, [value, { libraryOptions: options }]);
  return standard.validate(value);
}
