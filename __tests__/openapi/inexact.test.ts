/** What the document leaves out, or warns of, because requests would not find it true. */
import { toStandardJsonSchema } from '@valibot/to-json-schema';
import { operation, toOpenApi } from 'chainware/openapi';
import { apiKey, validate } from 'chainware/wrappers';
import express from 'express';
import multer from 'multer';
import { randomUUID } from 'node:crypto';
import * as v from 'valibot';
import { z } from 'zod';
import { takeWarnings } from '../helpers/process';
import { turn } from '../helpers/wait';
import { ok } from '../helpers/wrappers';

const documentOf = (app) => toOpenApi(app, { info: { title: 'a', version: '1' } });
const posting = (...steps) => express().post('/', ...steps, ok);
const bodyOf = (body) =>
  documentOf(posting(validate({ body }))).paths['/'].post.requestBody.content['application/json']
    .schema;

async function warningsOf(app) {
  documentOf(app);
  await turn();
  return takeWarnings()
    .map(({ message }) => message)
    .join();
}

test.each([
  ['/users/ME', false, true],
  ['/USERS/:id', false, true],
  ['/users/ME', true, false],
  ['/USERS/:id', true, false],
])(
  'an open %s before a guarded /users/me, where case matters: %s, is warned of: %s',
  async (path, isStrict, warns) => {
    const app = express().set('case sensitive routing', isStrict);
    app.get(path, ok).get('/users/me', apiKey({ verify: () => false }), ok);
    expect((await warningsOf(app)).includes(`${path} comes first`)).toBe(warns);
  },
);

test.each([
  ['zod', (value) => z.object({ a: z.any().default(value), b: z.int().default(1) })],
  [
    'valibot',
    (value) =>
      toStandardJsonSchema(
        v.object({ a: v.optional(v.any(), value), b: v.optional(v.number(), 1) }),
      ),
  ],
])(
  'with %s, a default that is made anew is left out, and a fixed one stays',
  (_library, schemaWith) => {
    const defaultsWith = (value) =>
      Object.values(bodyOf(schemaWith(value)).properties).map((each) => each.default);
    for (const make of [() => randomUUID(), () => Date.now(), () => ({ at: new Date().toJSON() })])
      expect(defaultsWith(make)).toEqual([undefined, 1]);
    expect(defaultsWith(() => [])).toEqual([[], 1]);
  },
);

test('a union has a discriminator only if every choice is a $ref', () => {
  const choice = (kind) => z.object({ kind: z.literal(kind) });
  const [Cat, Dog] = ['Cat', 'Dog'].map((id) => choice(id).meta({ id }));
  const discriminatorOf = (...choices) =>
    bodyOf(z.discriminatedUnion('kind', choices)).discriminator;
  expect(Object.keys(discriminatorOf(Cat, Dog).mapping)).toEqual(['Cat', 'Dog']);
  expect(discriminatorOf(Cat, choice('Fish'))).toBeUndefined();
  expect(discriminatorOf(choice('Bird'), choice('Fish'))).toBeUndefined();
});

const List = z.array(z.string());
const Parsed = (schema) => z.preprocess((text) => text, schema);
const inQuery = (tag, how) => [
  operation({ parameters: [{ name: 'tag', in: 'query', ...how }] }),
  validate({ query: z.object({ tag }) }),
];
const inUpload = (field) => [multer().any(), validate({ body: z.object({ field }) })];

test.each([
  [
    'explode: false',
    inQuery(List, { explode: false }),
    /query.tag is sent as one text.*preprocess/,
  ],
  ['a delimited style', inQuery(List, { style: 'pipeDelimited' }), /query.tag is sent as one text/],
  [
    "a form's encoding",
    [
      operation({
        requestBody: {
          content: {
            'application/x-www-form-urlencoded': { encoding: { tag: { explode: false } } },
          },
        },
      }),
      validate({ body: z.object({ tag: List }) }),
    ],
    /body.tag is sent as one text/,
  ],
  [
    'an object in a multipart body',
    inUpload(z.object({ a: z.int() })),
    /body.field is an object.*preprocess/,
  ],
  ['a file beside multer', inUpload(z.file()), /body.field is a file.*requestBody/],
  ['files beside multer', inUpload(z.array(z.file()).optional()), /body.field is a file/],
  ['a list that the schema splits', inQuery(Parsed(List), { explode: false }), /^$/],
  ['explode: false for a text', inQuery(z.string(), { explode: false }), /^$/],
  ['an object that the schema parses', inUpload(Parsed(z.object({ a: z.int() }))), /^$/],
  ['a list of texts in a multipart body', inUpload(List), /^$/],
])('the warning for %s', async (_what, steps, warning) => {
  expect(await warningsOf(posting(...steps))).toMatch(warning);
});
