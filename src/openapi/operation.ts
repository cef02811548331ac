import type { Part } from '../audit/steps';
import { toMiddleware } from '../engine';
import { descriptionOf } from '../engine/mount/descriptions';
import { markFactories, note } from '../shared/annotations';
import { isObject } from '../shared/json-schema';
import {
  anObject,
  aText,
  checkFields,
  checkParameter,
  checkResponses,
  type Extensions,
  type Responses,
} from '../shared/openapi-objects';
import { aName, listOf, optional, rule } from '../shared/options';
import type { Wrapper } from '../types/handlers';
import { entriesOf } from './json';

export interface Operation extends Extensions {
  summary?: string;
  description?: string;
  tags?: readonly string[];
  operationId?: string;
  deprecated?: boolean;
  /** By status: a schema, a description, or both. `false` drops a refusal that the app answers in another way. */
  responses?: Responses;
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

const aFlag = optional(rule('true or false', (value) => typeof value === 'boolean'));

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
    checkParameter('a parameter of operation', parameter);
  checkResponses('operation', description.responses);
  const wrapper: Wrapper = (next) => next;
  const given = entriesOf(description).filter(([, value]) => value !== undefined);
  return note(wrapper, {
    name: 'operation',
    side: 'server',
    toMiddleware,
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
