import { markFactories, note } from '../core/annotations';
import { mistake } from '../core/errors';
import { aName, checkOptions, listOf, optional, rule } from '../core/options';
import type { Part } from '../server/audit/steps';
import { factsOf } from '../server/facts';
import type { Wrapper } from '../server/types';
import { entriesOf, isObject } from './json';
import { isStandard } from './schemas';

export interface DescribedResponse {
  description?: string;
  /** A Standard JSON Schema, as from zod, or plain JSON Schema. */
  schema?: object;
  /** Default: `application/json`. */
  contentType?: string;
}

export interface Operation {
  summary?: string;
  description?: string;
  tags?: readonly string[];
  operationId?: string;
  deprecated?: boolean;
  /** By status: a schema, a description, or both. */
  responses?: Readonly<
    Record<number | string, { readonly '~standard': object } | string | DescribedResponse>
  >;
  /** OpenAPI's own object, for a body that `validate` does not see, such as a file. */
  requestBody?: object;
  /** Leaves the route out of the document. */
  hidden?: boolean;
}

const aText = optional(aName);
const aFlag = optional(rule('true or false', (value) => typeof value === 'boolean'));
const anObject = optional(rule('an object', isObject));
const aSchema = optional(rule('a schema', (value) => isObject(value) || isStandard(value)));

/** One of `responses`, in its fullest form. */
export function describedResponse(response: unknown): DescribedResponse {
  if (typeof response === 'string') return { description: response };
  return isStandard(response) ? { schema: response } : (response as DescribedResponse);
}

/**
 * Describes the routes below it for `toOpenApi`, and does nothing to a request. An outer one gives
 * defaults to an inner one, and their `responses` add up.
 *
 * @example
 * auth.on(app).get('/me', operation({ summary: 'Who am I?', responses: { 200: User } }), showMe);
 */
export function operation(description: Operation): Wrapper {
  checkOptions('operation', description, {
    summary: aText,
    description: aText,
    tags: optional(listOf(aName)),
    operationId: aText,
    deprecated: aFlag,
    responses: anObject,
    requestBody: anObject,
    hidden: aFlag,
  });
  for (const [status, response] of entriesOf(description.responses)) {
    if (!/^(?:[1-5](?:\d\d|XX)|default)$/.test(status)) {
      mistake(
        `operation(): responses are keyed by a status, '2XX' or 'default', not by "${status}".`,
      );
    }
    checkOptions(`response ${status} of operation`, describedResponse(response), {
      description: aText,
      schema: aSchema,
      contentType: aText,
    });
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
      ({ notes, alwaysRuns }): Operation | [] => (alwaysRuns && factsOf(notes).operation) || [],
    )
    .reduce<Operation>(
      (outer, inner) => ({
        ...outer,
        ...inner,
        responses: { ...outer.responses, ...inner.responses },
      }),
      {},
    );
