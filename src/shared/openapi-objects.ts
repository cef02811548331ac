/** Checks the objects in which OpenAPI's own fields stand beside ours. */
import { mistake } from './errors';
import { isObject, isStandard } from './json-schema';
import { aName, checkOptions, optional, rule, type Rule } from './options';

/** OpenAPI allows any field whose name begins with `x-`. */
export type Extensions = { [name: `x-${string}`]: unknown };

export interface DescribedResponse extends Extensions {
  description?: string;
  /** A Standard JSON Schema, as from zod, or plain JSON Schema. */
  schema?: object;
  /** Default: `application/json`. */
  contentType?: string;
  example?: unknown;
  examples?: object;
  /** By name: OpenAPI's Header Object, or a schema alone. */
  headers?: Readonly<Record<string, object>>;
  /** By media type: OpenAPI's Media Type Object, or a schema alone. */
  content?: Readonly<Record<string, object>>;
  links?: object;
  $ref?: string;
}

/** By status: a schema, a description, or both. */
export type Responses = Readonly<
  Record<number | string, { readonly '~standard': object } | string | false | DescribedResponse>
>;

export const aText = optional(aName);
const aSchema = optional(rule('a schema', (value) => isObject(value) || isStandard(value)));
const anything = rule('anything', () => true);
export const anObject = optional(rule('an object', isObject));

/** Refuses an unknown name as `checkOptions` does, but for the `x-` fields. */
export function checkFields(owner: string, fields: object, rules: Record<string, Rule>): void {
  const own = isObject(fields)
    ? Object.fromEntries(Object.entries(fields).filter(([name]) => !name.startsWith('x-')))
    : fields;
  checkOptions<Record<string, unknown>>(owner, own as Record<string, unknown>, rules);
}

/** The fields of OpenAPI's objects. A parameter has a header's, and two more. */
const MEDIA_TYPE = 'schema example examples encoding';
const HEADER =
  '$ref description required deprecated allowEmptyValue style explode allowReserved schema example examples content';

function checkNames(owner: string, value: unknown, names: string): void {
  if (isStandard(value)) return;
  checkFields(
    owner,
    value as object,
    Object.fromEntries(names.split(' ').map((name) => [name, anything])),
  );
}

export const checkParameter = (owner: string, parameter: object): void =>
  checkNames(owner, parameter, `name in ${HEADER}`);

/** One of `responses`, in its fullest form. */
export function describedResponse(response: unknown): DescribedResponse {
  if (typeof response === 'string') return { description: response };
  return isStandard(response) ? { schema: response } : (response as DescribedResponse);
}

export function checkResponses(owner: string, responses: Responses = {}): void {
  for (const [status, response] of Object.entries(responses)) {
    if (!/^(?:[1-5](?:\d\d|XX)|default)$/.test(status)) {
      mistake(
        `${owner}(): responses are keyed by a status, '2XX' or 'default', not by "${status}".`,
      );
    }
    if (response === false) continue;
    const described = describedResponse(response);
    checkFields(`response ${status} of ${owner}`, described, {
      description: aText,
      schema: aSchema,
      contentType: aText,
      example: anything,
      examples: anObject,
      headers: anObject,
      content: anObject,
      links: anObject,
      $ref: aText,
    });
    for (const [name, header] of Object.entries(described.headers ?? {}))
      checkNames(`the header ${name} of ${owner}`, header, HEADER);
    for (const [type, media] of Object.entries(described.content ?? {}))
      checkNames(`the content ${type} of ${owner}`, media, MEDIA_TYPE);
  }
}
