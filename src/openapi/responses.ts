/** An operation's responses: the refusals of its wrappers, and what `operation` says. */
import { STATUS_CODES } from 'node:http';
import type { Part } from '../server/audit/steps';
import { factsOf } from '../server/facts';
import { entriesOf, type Json } from './json';
import { describedResponse, type Operation } from './operation';
import type { Schemas } from './schemas';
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
    const { refuses, formatsProblems = false } = factsOf(notes);
    isOwnFormat ||= formatsProblems;
    for (const status of (refuses ?? []).map(String)) {
      refusals.set(status, !isOwnFormat && refusals.get(status) !== false);
    }
    // Of a guard of the user's own we know no more than this.
    if (!refuses && guardsOf(notes).length > 0) refusals.set('401', false);
  }
  return refusals;
}

export function responsesFor(
  parts: readonly Part[],
  { responses }: Operation,
  schemas: Schemas,
): Json {
  const refusals = refusalsOf(parts);
  const given = new Map(
    entriesOf(responses).map(([status, each]) => [status, describedResponse(each)]),
  );
  // Without this, the refusals would seem to be all that it ever answers.
  if ([...given.keys()].every((status) => /^[45]/.test(status))) given.set('default', {});
  const all = [...new Set([...given.keys(), ...refusals.keys()])].map((status): [string, Json] => {
    const { description, schema, contentType } = given.get(status) ?? {};
    const content = {
      ...(refusals.get(status) && {
        'application/problem+json': { schema: schemas.use(PROBLEM, 'output') },
      }),
      ...((schema ?? contentType) && {
        [contentType ?? 'application/json']: { schema: schema && schemas.use(schema, 'output') },
      }),
    };
    return [
      status,
      {
        description: description ?? STATUS_CODES[status] ?? "The handler's reply.",
        content: Object.keys(content).length > 0 ? content : undefined,
      },
    ];
  });
  return Object.fromEntries(all);
}
