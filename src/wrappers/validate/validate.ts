import { stock } from '../../engine';
import { isOverflow, statusOf } from '../../http/errors';
import { withFields } from '../../http/with-fields';
import { sendProblem, type FieldError } from '../../response/problem';
import { mistake } from '../../shared/errors';
import { checkOptions, optional, rule } from '../../shared/options';
import { aWholeNumber } from '../../shared/rules';
import { andThen } from '../../shared/thenable';
import { tryMaybeAsync } from '../../shared/try-async';
import type { Parsed, Request, Wrapper } from '../../types/handlers';
import { MAX_ERRORS, toFieldErrors } from './issues';
import {
  checkOf,
  hasUnreadBody,
  inputOf,
  mediaTypeOf,
  outputOf,
  PARTS,
  rawOf,
  type Check,
  type Part,
} from './parts';
import { check, type Result, type Schema } from './schema';
import { maxDepthFor, sizeOf } from './size';

export interface ValidateOptions {
  /** The status of a refusal, such as 422. Default: 400. */
  status?: number;
  /**
   * How many arrays and objects may be inside each other. A deeper request gets 400. Default: 64 for a
   * schema that is recursive or gives no JSON Schema, and otherwise 1,000.
   */
  maxDepth?: number;
}

/** Lets the index that `list.map(validate)` passes stand where the options do. */
type OrIndex = { toFixed?: unknown };

type Schemas = Partial<Record<Part, Schema>>;

/** What each schema gives. The `& {}` has the compiler show these, and not the schemas. */
type Outputs<Given> = {
  -readonly [Key in keyof Given]: Given[Key] extends {
    readonly '~standard': { readonly types?: unknown };
  }
    ? (NonNullable<Given[Key]['~standard']['types']> & { output: unknown })['output']
    : unknown;
} & {};

const aSchema = optional(
  rule(
    'a Standard Schema, as from zod, valibot or arktype',
    (value) => typeof (Object(value) as Partial<Schema>)['~standard']?.validate === 'function',
  ),
);

function checksOf(schemas: Schemas): Check[] {
  if ('~standard' in Object(schemas)) {
    mistake('validate() must be told what the schema is for. Write validate({ body: schema }).');
  }
  if (
    Object.values(Object(schemas) as object).some(
      (each) => '$_root' in Object(each) && !aSchema.test(each),
    )
  ) {
    mistake('validate() needs Joi 18 or later, the first version that is a Standard Schema.');
  }
  checkOptions<Schemas>('validate', schemas, {
    params: aSchema,
    query: aSchema,
    headers: aSchema,
    cookies: aSchema,
    body: aSchema,
  });
  const checks = PARTS.flatMap((part) => (schemas[part] ? checkOf(part, schemas[part]) : []));
  if (checks.length === 0)
    mistake('validate() needs a schema for params, query, headers, cookies or body.');
  for (const name of checks.find(({ part }) => part === 'headers')?.names ?? []) {
    if (name === name.toLowerCase()) continue;
    mistake(`validate(): Node gives header names in lower case. Write "${name.toLowerCase()}".`);
  }
  return checks;
}

/** One part's new value, or what is wrong with it. A `detail` is for a part that its schema never saw. */
type PartResult = { value: unknown } | { errors: FieldError[]; detail?: string };

function checkPart(req: Request, current: Check, options: ValidateOptions): unknown {
  const { part, schema, depth } = current;
  const refuse = (detail: string): PartResult => ({
    errors: [{ path: part, message: detail }],
    detail,
  });
  if (part === 'body' && !current.takesAnything && hasUnreadBody(req)) {
    const type = mediaTypeOf(req)?.slice(0, 100) ?? 'missing';
    return refuse(
      `The body was not read: its Content-Type is ${type}, and this route has no parser for that.`,
    );
  }
  const raw = rawOf(req, current);
  const size = sizeOf(raw, options.maxDepth, depth);
  const maxDepth = maxDepthFor(options.maxDepth, depth);
  if (size === 'too deep')
    return refuse(`The ${part} is nested deeper than the limit of ${maxDepth} levels.`);
  if (size === 'too many deep values')
    return refuse(
      `The ${part} has too many values under deep nesting or long keys. The limit is ${maxDepth} levels, and fewer for a large ${part}.`,
    );
  const input = inputOf(req, current, raw);
  let result: Result;
  return tryMaybeAsync(
    () =>
      andThen(
        check(schema, input, { abortEarly: size === 'large' }),
        (given) => void (result = given as Result),
      ),
    (): PartResult =>
      result.issues
        ? { errors: toFieldErrors(part, result.issues, input) }
        : { value: outputOf(req, current, raw, result.value) },
    (error) => {
      // Some libraries overflow the stack as they gather a great many issues.
      if (size === 'large' && isOverflow(error))
        return refuse(`The ${part} is too large to check.`);
      throw error;
    },
  );
}

/**
 * Checks parts of a request against Standard Schemas, and puts the parsed values in place of the raw
 * ones. Text in params, queries, headers, cookies and forms is first read as the number, boolean, date or
 * list that the schema asks for. A request that is not valid gets 400, with the path and the message of each bad field.
 *
 * @example
 * const check = validate({ body: z.object({ title: z.string() }) });
 * auth.on(app).post('/books', check, (req, res) => res.json(addBook(req.body.title)));
 */
export function validate<Given extends Schemas>(
  schemas: Given,
  options?: ValidateOptions & OrIndex,
): Wrapper<Parsed<Outputs<Given>>>;
export function validate(schemas: Schemas, given: ValidateOptions | number = {}): Wrapper {
  const checks = checksOf(schemas);
  const options = typeof given === 'number' ? {} : given;
  checkOptions('validate', options, {
    status: optional(rule('a 4xx status', (status) => (statusOf({ status }) ?? 500) < 500)),
    maxDepth: optional(aWholeNumber(1)),
  });
  const { status = 400, maxDepth } = options;

  const wrapper: Wrapper = (next) => (req, res) => {
    const values: Partial<Record<Part, unknown>> = {};
    let errors: FieldError[] | undefined;
    let detail = 'The request is not valid.';
    const checkFrom = (index: number): unknown => {
      const current = checks[index];
      if (current === undefined) {
        if (errors === undefined) return next(withFields(req, values), res);
        return sendProblem(res, status, detail, {}, errors.slice(0, MAX_ERRORS));
      }
      return andThen(checkPart(req, current, { maxDepth }) as PartResult, (result) => {
        if ('value' in result) values[current.part] = result.value;
        else [errors, detail] = [[...(errors ?? []), ...result.errors], result.detail ?? detail];
        return checkFrom(index + 1);
      });
    };
    return checkFrom(0);
  };
  const requiredParams = checks.find(({ part }) => part === 'params')?.shape?.required;
  const facts = { refuses: [status], schemas: { ...schemas }, requiredParams };
  return stock(wrapper, { name: 'validate', facts });
}
