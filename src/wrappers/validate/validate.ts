import { mistake } from '../../core/errors';
import { checkOptions, optional, rule } from '../../core/options';
import { andThen } from '../../core/thenable';
import { withFields } from '../../server/fields';
import type { Parsed, Wrapper } from '../../server/types';
import { sendProblem, type FieldError } from '../problem';
import { stock } from '../stock';
import { inputOf, outputOf, PARTS, type Part } from './parts';
import { check, keysOf, type Issue, type Schema } from './schema';

type Schemas = Partial<Record<Part, Schema>>;

/** What each schema gives. The `& {}` has the compiler show these, and not the schemas. */
type Outputs<Given> = {
  -readonly [Key in keyof Given]: Given[Key] extends {
    readonly '~standard': { readonly types?: unknown };
  }
    ? (NonNullable<Given[Key]['~standard']['types']> & { output: unknown })['output']
    : unknown;
} & {};

/** A refusal lists at most this many fields. */
const MAX_ERRORS = 100;

const aSchema = optional(
  rule(
    'a Standard Schema, as from zod, valibot or arktype',
    (value) => typeof (Object(value) as Partial<Schema>)['~standard']?.validate === 'function',
  ),
);

const toFieldError = (part: Part, { path = [], message }: Issue): FieldError => ({
  path: [part, ...path.map((step) => String(typeof step === 'object' ? step.key : step))].join('.'),
  message,
});

/**
 * Checks parts of a request against Standard Schemas, and puts the parsed values in place of the raw
 * ones. Otherwise it answers 400, with the path and the message of each bad field.
 *
 * @example
 * const check = validate({ body: z.object({ title: z.string() }) });
 * auth.on(app).post('/books', check, (req, res) => res.json(addBook(req.body.title)));
 */
export function validate<Given extends Schemas>(schemas: Given): Wrapper<Parsed<Outputs<Given>>> {
  if ('~standard' in Object(schemas)) {
    mistake('validate() must be told what the schema is for. Write validate({ body: schema }).');
  }
  checkOptions<Schemas>('validate', schemas, {
    params: aSchema,
    query: aSchema,
    headers: aSchema,
    cookies: aSchema,
    body: aSchema,
  });
  const checks = PARTS.flatMap((part) => (schemas[part] ? { part, schema: schemas[part] } : []));
  if (checks.length === 0)
    mistake('validate() needs a schema for params, query, headers, cookies or body.');
  for (const name of schemas.headers ? keysOf(schemas.headers) : []) {
    if (name === name.toLowerCase()) continue;
    mistake(`validate(): Node gives header names in lower case. Write "${name.toLowerCase()}".`);
  }

  const wrapper: Wrapper = (next) => (req, res) => {
    const values: Partial<Record<Part, unknown>> = {};
    let errors: FieldError[] | undefined;
    const checkFrom = (index: number): unknown => {
      const current = checks[index];
      if (current === undefined) {
        if (errors === undefined) return next(withFields(req, values), res);
        return sendProblem(res, 400, 'The request is not valid.', {}, errors.slice(0, MAX_ERRORS));
      }
      const { part, schema } = current;
      const input = inputOf(req, part);
      return andThen(check(schema, input), ({ value, issues }) => {
        const found = issues?.slice(0, MAX_ERRORS).map((issue) => toFieldError(part, issue));
        if (found) errors = [...(errors ?? []), ...found];
        else values[part] = outputOf(req, part, input, value);
        return checkFrom(index + 1);
      });
    };
    return checkFrom(0);
  };
  const facts = { refuses: [400], schemas: { ...schemas } };
  return stock(wrapper, { name: 'validate', facts }) as Wrapper<Parsed<Outputs<Given>>>;
}
