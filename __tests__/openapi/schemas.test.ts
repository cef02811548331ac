import { toStandardJsonSchema } from '@valibot/to-json-schema';
import { annotate, Chain, when } from 'chainware';
import { operation, toOpenApi } from 'chainware/openapi';
import { bearerAuth, requireContentType, throwProblems, validate } from 'chainware/wrappers';
import express from 'express';
import * as v from 'valibot';
import Joi from 'joi';
import multer from 'multer';
import { z } from 'zod';
import { z as z3 } from 'zod3';
import { requireEsm } from '../helpers/esm';
import { documentOf, info } from '../helpers/openapi';
import { nextWarning } from '../helpers/process';
import { ok } from '../helpers/wrappers';

const { type, scope } = requireEsm('arktype');
const ref = (name) => ({ $ref: `#/components/schemas/${name}` });

function appWith(...steps) {
  const app = express().set('query parser', 'extended');
  new Chain().on(app).post('/', ...steps, ok);
  return app;
}

async function describeSteps(...steps) {
  const { paths, components } = await documentOf(appWith(...steps));
  const { post } = paths['/'];
  return {
    ...post,
    schemas: components.schemas,
    body: post.requestBody?.content['application/json']?.schema,
  };
}

const libraries = {
  zod: () => {
    const tree = z.object({
      get children() {
        return z.array(tree);
      },
    });
    return {
      fields: z.object({ page: z.string().transform(Number), lang: z.string().default('en') }),
      tree,
    };
  },
  valibot: () => {
    const tree = v.object({ children: v.array(v.lazy(() => tree)) });
    const fields = v.object({
      page: v.pipe(v.string(), v.transform(Number)),
      lang: v.optional(v.string(), 'en'),
    });
    return { fields: toStandardJsonSchema(fields), tree: toStandardJsonSchema(tree) };
  },
  arktype: () => ({
    fields: type({ page: type('string').pipe(Number), lang: 'string = "en"' }),
    tree: scope({ tree: { children: 'tree[]' } }).export().tree,
  }),
};

describe.each(Object.entries(libraries))('with %s', (_name, make) => {
  test("parameters and the body are the schema's input", async () => {
    const { fields } = make();
    const { parameters, requestBody, body } = await describeSteps(
      validate({ query: fields, headers: fields, cookies: fields, body: fields }),
    );
    expect(parameters).toMatchObject(
      ['query', 'header', 'cookie'].flatMap((place) => [
        { name: 'page', in: place, required: true, schema: { type: 'string' } },
        { name: 'lang', in: place, required: false, schema: { type: 'string', default: 'en' } },
      ]),
    );
    expect([requestBody.required, body.required, body.$schema]).toEqual([
      true,
      ['page'],
      undefined,
    ]);
  });

  test('a recursive schema goes under components', async () => {
    const { body, schemas } = await describeSteps(validate({ body: make().tree }));
    const follow = (schema) => (schema.$ref ? schemas[schema.$ref.split('/').at(-1)] : schema);
    const child = follow(follow(follow(body).properties.children).items);
    expect(follow(follow(child.properties.children).items)).toBe(child);
  });

  test('the same app gives the same bytes', () => {
    const bytes = () =>
      JSON.stringify(
        toOpenApi(appWith(validate({ query: make().fields, body: make().tree })), { info }),
      );
    expect(bytes()).toBe(bytes());
  });
});

test('a schema with an id is there once, and once more if its output differs', async () => {
  const Author = z.object({ name: z.string() }).meta({ id: 'Author' });
  const Book = z.object({ author: Author, shelf: z.string().default('a') }).meta({ id: 'Book' });
  const { body, schemas, responses, parameters } = await describeSteps(
    validate({ body: Book, query: Author }),
    operation({ responses: { 200: z.array(Book) } }),
  );
  expect(Object.keys(schemas).sort()).toEqual(['Author', 'Book', 'BookInput', 'Problem']);
  expect([body, responses[200].content['application/json'].schema.items]).toEqual([
    ref('BookInput'),
    ref('Book'),
  ]);
  expect(schemas.Book).toMatchObject({
    properties: { author: ref('Author') },
    required: ['author', 'shelf'],
  });
  expect(parameters).toMatchObject([{ name: 'name', required: true }]);
});

test('each validate adds its own, and one that may not run requires nothing', async () => {
  const query = (shape) => validate({ query: z.object(shape) });
  const { parameters, requestBody } = await describeSteps(
    query({ lang: z.string().describe('Language') }),
    validate({
      query: z.union([z.object({ a: z.string(), b: z.string() }), z.object({ a: z.string() })]),
    }),
    when(ok, query({ filter: z.object({ year: z.string() }) })),
    validate({ headers: z.object({ authorization: z.string() }) }),
    requireContentType('json', 'urlencoded'),
  );
  expect(parameters).toMatchObject([
    { name: 'lang', required: true, description: 'Language' },
    { name: 'a', required: true },
    { name: 'b', required: false },
    { name: 'filter', required: false, style: 'deepObject' },
  ]);
  expect(requestBody).toEqual({
    required: false,
    content: { 'application/json': {}, 'application/x-www-form-urlencoded': {} },
  });
});

test('keys such as __proto__ and $ref are only text', async () => {
  const json = `{ "type": "object",
    "properties": { "__proto__": { "$ref": "#/$defs/__proto__" }, "$ref": { "type": "string" }, "id": { "const": "a" } },
    "$defs": { "__proto__": { "type": "object", "properties": { "polluted": { "type": "string" } } } } }`;
  const schema = { '~standard': { validate() {}, jsonSchema: { input: () => JSON.parse(json) } } };
  const { paths, components } = toOpenApi(appWith(validate({ query: schema, body: schema })), {
    info,
  });
  const { parameters, requestBody } = paths['/'].post;
  expect(parameters.map(({ name }) => name)).toEqual(['__proto__', '$ref', 'id']);
  expect(Object.entries(requestBody.content['application/json'].schema.properties)[0]).toEqual([
    '__proto__',
    ref('__proto__'),
  ]);
  expect(Object.keys(components.schemas)).toEqual(['__proto__', 'Problem']);
  expect({}.properties).toBeUndefined();
});

const replyOf = async (schema) =>
  (await describeSteps(operation({ responses: { 200: schema } }))).responses[200].content?.[
    'application/json'
  ].schema;

test.each([
  [validate({ body: v.string() }), /POST \/ body .*toStandardJsonSchema/],
  [validate({ body: z3.object({}) }), /POST \/ body .*convert/],
  [
    validate({ body: Joi.object({ all: Joi.array().items(Joi.link('#tree')) }).id('tree') }),
    /POST \/ body/,
  ],
  [
    operation({
      responses: { 200: z.object({ a: z.object({ n: z.string().transform(Number) }) }) },
    }),
    /POST \/ response 200\.a\.n\./,
  ],
  [validate({ body: z.object({ at: z.date() }) }), /POST \/: body\.at .*z\.coerce\.date\(\)/],
])(
  'an odd schema costs one warning that names its route, and not the document: %#',
  async (step, message) => {
    await describeSteps(step);
    expect(await nextWarning()).toMatchObject({
      code: 'CHAINWARE_DOCUMENT_INEXACT',
      message: expect.stringMatching(message),
    });
  },
);

test('convert is given what has no JSON Schema, and its side', async () => {
  const [old, convert] = [z3.string(), jest.fn((_schema, side) => ({ title: side }))];
  const { paths } = await documentOf(
    appWith(validate({ body: old, query: z.object({}) }), operation({ responses: { 200: old } })),
    { convert },
  );
  expect(convert.mock.calls).toEqual([
    [old, 'input'],
    [old, 'output'],
  ]);
  expect(paths['/'].post.requestBody.content['application/json'].schema).toEqual({
    title: 'input',
  });
});

test.each([
  ['zod', z.object({ at: z.date(), n: z.bigint(), text: z.string().trim() })],
  [
    'zod, coercing',
    z.object({ at: z.coerce.date(), n: z.coerce.bigint(), text: z.string().readonly() }),
  ],
  [
    'valibot',
    toStandardJsonSchema(
      v.object({ at: v.date(), n: v.bigint(), text: v.pipe(v.string(), v.trim()) }),
    ),
  ],
  ['arktype', type({ at: 'Date', n: 'bigint', text: type('string').narrow(Boolean) })],
])('dates, bigints and trimmed text are described: %s', async (_library, schema) => {
  const properties = {
    at: { type: 'string', format: 'date-time' },
    n: { type: 'integer' },
    text: { type: 'string' },
  };
  const { parameters } = await describeSteps(validate({ query: schema }));
  expect(Object.fromEntries(parameters.map(({ name, schema }) => [name, schema]))).toEqual(
    properties,
  );
  expect((await replyOf(schema)).properties).toEqual(properties);
});

test("a reply's objects are open, so an intersection fits, and void has no content", async () => {
  const [A, B] = ['A', 'B'].map((id) => z.strictObject({ [id]: z.string() }).meta({ id }));
  const { schemas } = await describeSteps(operation({ responses: { 200: A.and(B) } }));
  expect([Object.keys(schemas), JSON.stringify(schemas).includes('additionalProperties')]).toEqual([
    ['A', 'B'],
    false,
  ]);
  expect(await replyOf(z.void())).toBeUndefined();
});

test("a discriminator's mapping follows the components' names", async () => {
  const Cat = z.object({ kind: z.literal('cat'), lives: z.int().default(9) }).meta({ id: 'Cat' });
  const Pet = z.discriminatedUnion('kind', [
    Cat,
    z.object({ kind: z.literal('dog') }).meta({ id: 'Dog' }),
  ]);
  const { body, responses } = await describeSteps(
    validate({ body: Pet }),
    operation({ responses: { 200: Pet } }),
  );
  const mapping = (cat) => ({
    propertyName: 'kind',
    mapping: { cat: ref(cat).$ref, dog: ref('Dog').$ref },
  });
  expect([
    body.discriminator,
    responses[200].content['application/json'].schema.discriminator,
  ]).toEqual([mapping('CatInput'), mapping('Cat')]);
});

test('a $ref is kept, and one that leads nowhere is an error', async () => {
  const Book = z.object({ title: z.string() });
  const local = {
    properties: { a: { type: 'string' }, b: { $ref: '#/properties/a' }, all: { items: Book } },
  };
  const steps = operation({
    requestBody: { content: { 'application/json': { schema: ref('Book') } } },
    responses: { 200: { schema: { $ref: 'other.json#/Book' } }, 201: { schema: local } },
  });
  const { paths, components } = toOpenApi(appWith(steps), {
    info,
    components: { schemas: { Book } },
  });
  const schemaOf = (status) => paths['/'].post.responses[status].content['application/json'].schema;
  expect([schemaOf(200), schemaOf(201).properties]).toEqual([
    { $ref: 'other.json#/Book' },
    { a: { type: 'string' }, b: ref('Schema'), all: { items: ref('Book') } },
  ]);
  expect(components.schemas).toMatchObject({
    Book: { required: ['title'] },
    Schema: { type: 'string' },
  });
  expect(() => toOpenApi(appWith(steps), { info })).toThrow(
    /POST \/\..*schemas\/Book" leads nowhere/,
  );
  expect(() =>
    toOpenApi(appWith(operation({ responses: { 200: { schema: { $ref: '#/nowhere' } } } })), {
      info,
    }),
  ).toThrow(/POST \/\..*nowhere/);
});

const Flat = z.object({ title: z.string() });
const FORM = 'application/x-www-form-urlencoded';

test.each([
  [[express.urlencoded()], Flat, [FORM]],
  [[express.json(), multer().none()], Flat, ['multipart/form-data']],
  [[express.json(), express.urlencoded()], Flat, ['application/json', FORM]],
  [[express.json(), express.urlencoded()], z.object({ book: Flat }), ['application/json']],
  [
    [requireContentType('application/*'), requireContentType('json', 'text')],
    Flat,
    ['application/json'],
  ],
])('the body has its real media type: %#', async (steps, body, types) => {
  expect(Object.keys((await describeSteps(steps, validate({ body }))).requestBody.content)).toEqual(
    types,
  );
});

test.each([
  [Flat.optional(), false],
  [toStandardJsonSchema(v.optional(v.object({}))), false],
  [toStandardJsonSchema(v.object({ a: v.optional(v.string()) })), true],
  [Joi.object().optional(), false],
  [Joi.object(), true],
])('a body is required unless its schema is optional: %#', async (body, required) => {
  expect((await describeSteps(validate({ body }))).requestBody.required).toBe(required);
});

test('a parameter is deprecated itself, and a record is one that is spread out', async () => {
  const old = z.object({ old: z.string().meta({ deprecated: true }) });
  expect(
    (
      await describeSteps(
        validate({ query: old }),
        validate({ query: z.record(z.string(), z.int()) }),
      )
    ).parameters,
  ).toMatchObject([
    { name: 'old', deprecated: true },
    {
      in: 'query',
      style: 'form',
      explode: true,
      schema: { additionalProperties: { type: 'integer' } },
    },
  ]);
});

test("OpenAPI's own fields are carried over, with a schema allowed wherever one goes", async () => {
  const oauth = {
    type: 'oauth2',
    flows: { clientCredentials: { tokenUrl: '/token', scopes: { write: 'Write' } } },
  };
  const app = appWith(
    annotate(bearerAuth({ verify: ok }), { name: 'oauth' }),
    validate({ query: z.object({ page: z.int() }) }),
    operation({
      scopes: ['write'],
      'x-cost': 2,
      parameters: [
        { name: 'page', in: 'query', example: 2 },
        { name: 'X-Trace', in: 'header', schema: z.string() },
      ],
      requestBody: {
        content: { 'multipart/form-data': { schema: z.object({ cover: z.file() }) } },
      },
      responses: {
        200: {
          schema: Flat,
          example: { title: 'Emma' },
          headers: { 'X-Left': z.int(), ETag: { schema: z.string() } },
          content: { 'text/csv': z.string() },
        },
        401: false,
        404: { $ref: '#/components/responses/Missing' },
      },
    }),
  );
  const document = await documentOf(app, {
    tags: [{ name: 'books' }],
    'x-logo': 'a.png',
    components: {
      securitySchemes: { oauth },
      responses: {
        Missing: { description: 'None.', content: { 'application/json': { schema: Flat } } },
      },
    },
  });
  const text = { schema: { type: 'string' } };
  expect(document).toMatchObject({ tags: [{ name: 'books' }], 'x-logo': 'a.png' });
  expect(document.paths['/'].post).toMatchObject({
    security: [{ oauth: ['write'] }],
    'x-cost': 2,
    parameters: [{ name: 'page', required: true, example: 2, schema: { type: 'integer' } }, text],
    requestBody: {
      content: {
        'multipart/form-data': { schema: { properties: { cover: { format: 'binary' } } } },
      },
    },
    responses: {
      200: {
        headers: { 'X-Left': { schema: { type: 'integer' } }, ETag: text },
        content: { 'application/json': { example: { title: 'Emma' } }, 'text/csv': text },
      },
    },
  });
  expect(Object.keys(document.paths['/'].post.responses)).toEqual(['200', '400', '404']);
  expect(() => operation({ parameters: [{ name: 'a', in: 'query', requird: true }] })).toThrow(
    'no option "requird"',
  );
  expect(() => toOpenApi(app, { info, components: { schema: {} } })).toThrow('no option "schema"');
});

test('under throwProblems, a range stands for the refusals', async () => {
  const { responses } = await describeSteps(
    throwProblems(),
    validate({ body: Flat }),
    operation({ responses: { 200: 'Done.', '4XX': Flat } }),
  );
  expect(Object.keys(responses)).toEqual(['200', '4XX']);
});
