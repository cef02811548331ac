import { parse } from 'node:querystring';
import { mistake } from '../core/errors';
import { checkOptions, optional, rule } from '../core/options';
import { andThen } from '../core/thenable';
import { withFields } from '../server/fields';
import type { Parsed, Request, Wrapper } from '../server/types';
import { sendProblem, type FieldError } from './problem';
import { stock } from './stock';

interface Issue {
  readonly message: string;
  readonly path?: readonly (PropertyKey | { readonly key: PropertyKey })[] | undefined;
}

type Result = { readonly value?: unknown; readonly issues?: readonly Issue[] | undefined };

/** The part of a Standard Schema that we use. */
interface Schema {
  readonly '~standard': {
    readonly validate: (value: unknown) => Result | Promise<Result>;
    readonly types?: { readonly output: unknown } | undefined;
  };
}

const PARTS = ['params', 'query', 'body'] as const;

type Part = (typeof PARTS)[number];

type Outputs<Schemas> = {
  -readonly [Key in keyof Schemas]: Schemas[Key] extends Schema
    ? NonNullable<Schemas[Key]['~standard']['types']>['output']
    : unknown;
};

/** A refusal lists at most this many fields. */
const MAX_ERRORS = 100;

const aSchema = optional(
  rule(
    'a Standard Schema, as from zod, valibot or arktype',
    (value) => typeof (Object(value) as Partial<Schema>)['~standard']?.validate === 'function',
  ),
);

/** Connect and bare Node do not parse the query. */
const rawValue = (req: Request, part: Part): unknown =>
  part === 'query' ? (req.query ?? parse(/\?([^#]*)/.exec(req.url)?.[1] ?? '')) : req[part];

const toFieldError = (part: Part, { path = [], message }: Issue): FieldError => ({
  path: [part, ...path.map((step) => String(typeof step === 'object' ? step.key : step))].join('.'),
  message,
});

/**
 * Checks parts of a request against Standard Schemas, and puts the parsed values in place of the raw
 * ones. Otherwise it answers 400, with the path and the message of each bad field.
 *
 * @example
 * auth.append(validate({ body: z.object({ title: z.string() }) }))
 *   .on(app).post('/books', (req, res) => res.json(addBook(req.body.title)));
 */
export function validate<Schemas extends Partial<Record<Part, Schema>>>(
  schemas: Schemas,
): Wrapper<Parsed<Outputs<Schemas>>> {
  if ('~standard' in Object(schemas)) {
    mistake('validate() must be told what the schema is for. Write validate({ body: schema }).');
  }
  checkOptions<Partial<Record<Part, Schema>>>('validate', schemas, {
    params: aSchema,
    query: aSchema,
    body: aSchema,
  });
  const checks = PARTS.flatMap((part) => (schemas[part] ? { part, schema: schemas[part] } : []));
  if (checks.length === 0) mistake('validate() needs a schema for params, query or body.');

  const wrapper: Wrapper = (next) => (req, res) => {
    const values: Partial<Record<Part, unknown>> = {};
    let errors: FieldError[] | undefined;
    const checkFrom = (index: number): unknown => {
      const check = checks[index];
      if (check === undefined) {
        if (errors === undefined) return next(withFields(req, values), res);
        return sendProblem(res, 400, 'The request is not valid.', {}, errors.slice(0, MAX_ERRORS));
      }
      const { part, schema } = check;
      return andThen(schema['~standard'].validate(rawValue(req, part)), ({ value, issues }) => {
        const found = issues?.slice(0, MAX_ERRORS).map((issue) => toFieldError(part, issue));
        if (found) errors = [...(errors ?? []), ...found];
        else values[part] = value;
        return checkFrom(index + 1);
      });
    };
    return checkFrom(0);
  };
  return stock(wrapper, { name: 'validate' }) as Wrapper<Parsed<Outputs<Schemas>>>;
}
