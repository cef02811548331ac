import { toStandardJsonSchema } from '@valibot/to-json-schema';
import { Chain, when } from 'chainware';
import { operation, toOpenApi } from 'chainware/openapi';
import { requireContentType, validate } from 'chainware/wrappers';
import express from 'express';
import * as v from 'valibot';
import { z } from 'zod';
import { requireEsm } from '../helpers/esm';
import { documentOf, info } from '../helpers/openapi';
import { ok } from '../helpers/wrappers';

const { type, scope } = requireEsm('arktype');
const ref = (name) => ({ $ref: `#/components/schemas/${name}` });

function appWith(...steps) {
  const app = express();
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
  const Author = z.strictObject({ name: z.string() }).meta({ id: 'Author' });
  const Book = z.object({ author: Author, shelf: z.string().default('a') }).meta({ id: 'Book' });
  const { body, schemas, responses, parameters } = await describeSteps(
    validate({ body: Book, query: Author }),
    operation({ responses: { 200: z.array(Book) } }),
  );
  expect(Object.keys(schemas).sort()).toEqual(['Author', 'Book', 'BookOutput', 'Problem']);
  expect([body, responses[200].content['application/json'].schema.items]).toEqual([
    ref('Book'),
    ref('BookOutput'),
  ]);
  expect(schemas.BookOutput).toMatchObject({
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

test.each([
  [validate({ body: v.string() }), /POST \/\..*toStandardJsonSchema/],
  [validate({ query: z.object({ when: z.date() }) }), /POST \/\..*Date/],
  [operation({ responses: { 200: z.string().transform(Number) } }), /POST \/\..*[Tt]ransform/],
  [operation({ responses: { 200: { schema: { $ref: '#/nowhere' } } } }), /POST \/\..*nowhere/],
])('a schema that cannot be converted is an error that names its route: %#', (step, message) => {
  expect(() => toOpenApi(appWith(step), { info })).toThrow(message);
});
