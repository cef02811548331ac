/** An operation's responses: the refusals of its wrappers, and what `operation` says. */
import { STATUS_CODES } from 'node:http';
import type { Part } from '../audit/steps';
import { descriptionOf } from '../engine/mount/descriptions';
import type { Json } from '../shared/json-schema';
import { describedResponse, type DescribedResponse } from '../shared/openapi-objects';
import type { Describer } from './describer';
import { entriesOf } from './json';
import type { Operation } from './operation';
import { guardsOf } from './security';

const text = { type: 'string' };

const PROBLEM = {
  id: 'Problem',
  description: 'A refusal, as RFC 9457 describes one.',
  type: 'object',
  properties: {
    type: text,
    title: text,
    status: { type: 'integer' },
    detail: text,
    errors: {
      type: 'array',
      items: {
        type: 'object',
        properties: { path: text, message: text },
        required: ['path', 'message'],
      },
    },
  },
  required: ['type', 'title', 'status'],
};

/** Each status, and whether every wrapper that may answer with it sends problem JSON. */
function refusalsOf(parts: readonly Part[]): Map<string, boolean> {
  const refusals = new Map<string, boolean>();
  let isOwnFormat = false;
  for (const { notes } of parts) {
    const { refuses, formatsProblems = false } = descriptionOf(notes);
    isOwnFormat ||= formatsProblems;
    for (const status of (refuses ?? []).map(String)) {
      refusals.set(status, !isOwnFormat && refusals.get(status) !== false);
    }
    // Of a guard of the user's own we know no more than this.
    if (!refuses && guardsOf(notes).length > 0) refusals.set('401', false);
  }
  return refusals;
}

function responseFor(
  status: string,
  given: DescribedResponse,
  isProblem: boolean,
  describer: Describer,
): Json {
  const { description, schema, contentType, example, examples, ...more } = given;
  const where = `response ${status}`;
  const own = describer.embed(more, 'output', where) as Json;
  if (own.$ref) return { ...own, description };
  const converted = schema && describer.convert(schema, 'output', where);
  const isNothing =
    converted?.remarks.some(({ kind, path }) => kind === 'nothing' && path.length === 0) &&
    entriesOf(converted.schema).length === 0;
  const hasBody = !isNothing && (schema ?? contentType ?? example ?? examples) !== undefined;
  const content = {
    ...(isProblem && {
      'application/problem+json': { schema: describer.convert(PROBLEM, 'output', where).schema },
    }),
    ...(hasBody && {
      [contentType ?? 'application/json']: { schema: converted?.schema, example, examples },
    }),
    ...(own.content as Json),
  };
  return {
    description: description ?? STATUS_CODES[status] ?? "The handler's reply.",
    ...own,
    content: Object.keys(content).length > 0 ? content : undefined,
  };
}

export function responsesFor(
  parts: readonly Part[],
  { responses = {} }: Operation,
  describer: Describer,
): Json {
  const given = new Map(
    entriesOf(responses).flatMap(([status, each]) =>
      each === false ? [] : [[status, describedResponse(each)] as const],
    ),
  );
  // A refusal whose body we do not know would hide what the app has said of its whole range.
  const refusals = new Map(
    [...refusalsOf(parts)].filter(
      ([status, isProblem]) =>
        responses[status] !== false && (isProblem || !given.has(`${status[0]}XX`)),
    ),
  );
  // Without this, the refusals would seem to be all that it ever answers.
  if ([...given.keys()].every((status) => /^[45]/.test(status))) given.set('default', {});
  return Object.fromEntries(
    [...new Set([...given.keys(), ...refusals.keys()])].map((status) => [
      status,
      responseFor(status, given.get(status) ?? {}, refusals.get(status) === true, describer),
    ]),
  );
}
