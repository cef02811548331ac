import type { Part } from '../audit/steps';
import { descriptionOf } from '../engine/mount/descriptions';
import { markFactories, note } from '../shared/annotations';
import { mistake } from '../shared/errors';
import { isObject, isStandard } from '../shared/json-schema';
import { aName, listOf, optional, rule } from '../shared/options';
import type { Wrapper } from '../types/handlers';
import { anObject, checkFields, type Extensions } from './fields';
import { entriesOf } from './json';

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

export interface Operation extends Extensions {
  summary?: string;
  description?: string;
  tags?: readonly string[];
  operationId?: string;
  deprecated?: boolean;
  /** By status: a schema, a description, or both. `false` drops a refusal that the app answers in another way. */
  responses?: Readonly<
    Record<number | string, { readonly '~standard': object } | string | false | DescribedResponse>
  >;
  /** OpenAPI's own object, for a body that `validate` does not see, such as a file. */
  requestBody?: object;
  /** OpenAPI's own objects. Each adds to what `validate` shows of the parameter with that `name` and `in`. */
  parameters?: readonly object[];
  /** The scopes that the route's security requirement lists. Nothing checks them: use `authorize` for that. */
  scopes?: readonly string[];
  externalDocs?: object;
  servers?: readonly object[];
  callbacks?: object;
  /** Leaves the route out of the document. */
  hidden?: boolean;
}

const aText = optional(aName);
const aFlag = optional(rule('true or false', (value) => typeof value === 'boolean'));
const aSchema = optional(rule('a schema', (value) => isObject(value) || isStandard(value)));

const anything = rule('anything', () => true);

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

/** One of `responses`, in its fullest form. */
export function describedResponse(response: unknown): DescribedResponse {
  if (typeof response === 'string') return { description: response };
  return isStandard(response) ? { schema: response } : (response as DescribedResponse);
}

/**
 * Describes a route for `toOpenApi`, and does nothing to a request. One that comes earlier in the chain
 * gives defaults to a later one, and their `responses` and `parameters` add up.
 *
 * @example
 * auth.on(app).get('/me', operation({ summary: 'Who am I?', responses: { 200: User } }), showMe);
 */
export function operation(description: Operation): Wrapper {
  checkFields('operation', description, {
    summary: aText,
    description: aText,
    tags: optional(listOf(aName)),
    operationId: aText,
    deprecated: aFlag,
    responses: anObject,
    requestBody: anObject,
    parameters: optional(listOf(rule('an object', isObject))),
    scopes: optional(listOf(aName)),
    externalDocs: anObject,
    servers: optional(listOf(rule('an object', isObject))),
    callbacks: anObject,
    hidden: aFlag,
  });
  for (const parameter of description.parameters ?? [])
    checkNames('a parameter of operation', parameter, `name in ${HEADER}`);
  for (const [status, response] of entriesOf(description.responses)) {
    if (!/^(?:[1-5](?:\d\d|XX)|default)$/.test(status)) {
      mistake(
        `operation(): responses are keyed by a status, '2XX' or 'default', not by "${status}".`,
      );
    }
    if (response === false) continue;
    const described = describedResponse(response);
    checkFields(`response ${status} of operation`, described, {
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
    for (const [name, header] of entriesOf(described.headers))
      checkNames(`the header ${name} of operation`, header, HEADER);
    for (const [type, media] of entriesOf(described.content))
      checkNames(`the content ${type} of operation`, media, MEDIA_TYPE);
  }
  const wrapper: Wrapper = (next) => next;
  const given = entriesOf(description).filter(([, value]) => value !== undefined);
  return note(wrapper, {
    name: 'operation',
    side: 'server',
    facts: { operation: Object.fromEntries(given) },
  });
}

markFactories(operation);

/** What the `operation`s before a route come to. One that may not run belongs to other routes. */
export const operationOf = (parts: readonly Part[]): Operation =>
  parts
    .flatMap(
      ({ notes, alwaysRuns }): Operation | [] =>
        (alwaysRuns && (descriptionOf(notes).operation as Operation | undefined)) || [],
    )
    .reduce<Operation>(
      (outer, inner) => ({
        ...outer,
        ...inner,
        responses: { ...outer.responses, ...inner.responses },
        parameters: [...(outer.parameters ?? []), ...(inner.parameters ?? [])],
      }),
      {},
    );
