import Ajv from 'ajv/dist/2020';
import { Chain } from 'chainware';
import { toOpenApi } from 'chainware/openapi';
import { classic, replies } from 'chainware/wrappers';
import { toStandardJsonSchema } from '@valibot/to-json-schema';
import fc from 'fast-check';
import Joi from 'joi';
import * as v from 'valibot';
import { z } from 'zod';
import { cleanUp } from '../helpers/cleanup';
import { layouts } from '../helpers/cuts';
import { requireEsm } from '../helpers/esm';
import { expresses, listen } from '../helpers/hosts';
import { until } from '../helpers/wait';
import { settings, timeLimit } from './settings';

const { type } = requireEsm('arktype');
const SECRET = 'S3CR3T';

/** A kind of value: a leaf's name, a list of one kind, or an object of kinds. */
const { object: kinds } = fc.letrec((tie) => ({
  any: fc.oneof(
    { maxDepth: 3 },
    fc.constantFrom('text', 'number', 'date'),
    fc.tuple(tie('any')),
    tie('object'),
  ),
  object: fc.dictionary(fc.constantFrom('a', 'b', 'c'), tie('any'), {
    minKeys: 1,
    noNullPrototype: true,
  }),
}));

const build = (kind, makers) => {
  if (typeof kind === 'string') return makers[kind]();
  if (Array.isArray(kind)) return makers.list(build(kind[0], makers));
  return makers.object(
    Object.fromEntries(Object.entries(kind).map(([name, each]) => [name, build(each, makers)])),
  );
};

const libraries = {
  zod: { text: z.string, number: z.number, date: z.date, list: z.array, object: z.object },
  valibot: {
    text: v.string,
    number: v.number,
    date: v.date,
    list: v.array,
    object: v.object,
    finish: toStandardJsonSchema,
  },
  arktype: {
    text: () => type.string,
    number: () => type.number,

    // arktype is loaded outside Jest's sandbox, where Date is another class.
    date: () => type.string,
    list: (item) => item.array(),
    object: type,
  },
  Joi: {
    text: () => Joi.string(),
    number: () => Joi.number(),
    date: () => Joi.date(),
    list: (item) => Joi.array().items(item),
    object: (fields) => Joi.object(fields),
  },
};

const clean = {
  text: () => 'x',
  number: () => 1,
  date: () => new Date(0),
  list: (item) => [item, item],
  object: (fields) => fields,
};

/** How the secret gets into a value. The last two put it where the schema refuses it. */
const taints = {
  field: { object: (fields) => ({ ...fields, hash: SECRET, more: [{ a: SECRET }] }) },
  toJSON: { object: (fields) => ({ toJSON: () => ({ ...fields, hash: SECRET }) }) },
  proto: { object: (fields) => ({ ...fields, ['__proto__']: { a: SECRET }, constructor: SECRET }) },
  wrongLeaf: { text: () => [SECRET], number: () => SECRET, date: () => [SECRET] },
  wrongRoot: { object: () => SECRET },
};

const json = (value) => JSON.stringify(value);
const ways = {
  json: (res, value) => res.json(value),
  send: (res, value) => res.send(Object(value) === value ? value : [value]),
  jsonp: (res, value) => res.jsonp(value),
  text: (res, value) => res.type('json').send(json(value)),
  buffer: (res, value) => res.type('application/vnd.api+json').send(Buffer.from(json(value))),
  format: (res, value) => res.format({ json: () => ways.send(res, value) }),
  untyped: (res, value) => res.send(json([value])),
  mistyped: (res, value) => res.type('text').json([value]),
};

const oneOf = (table) => fc.constantFrom(...Object.keys(table));
const cases = fc.record({
  kind: kinds,
  host: fc.constantFrom(...expresses),
  library: oneOf(libraries),
  taint: oneOf(taints),
  way: oneOf(ways),
  place: oneOf(layouts),
  status: fc.constantFrom(200, 200, 201, 404, 409, 500),
  path: fc.constantFrom('/', '/?callback=show'),
  isLater: fc.boolean(),
});

test(
  'a secret in a field that the schema does not name reaches neither the client nor the log',
  async () => {
    let passed = 0;
    const property = fc.asyncProperty(
      cases,
      async ({ kind, host: [, express], library, taint, way, place, status, path, isLater }) => {
        const { finish = (schema) => schema, ...makers } = libraries[library];
        const schema = finish(build(kind, makers));
        const entries = [];
        const checked = replies({ 200: schema, '4XX': schema, 500: schema });
        const send = (res) =>
          ways[way](res.status(status), build(kind, { ...clean, ...taints[taint] }));
        const handler = (_req, res) => void (isLater ? setImmediate(send, res) : send(res));
        const chain = classic({ log: (entry) => entries.push(entry) }).append(checked);
        const reply = await (
          await listen(layouts[place](express, chain, handler))
        )
          .get(path)
          .buffer();
        await until(() => entries.length > 0);
        expect(json([reply.text, reply.headers, entries])).not.toContain(SECRET);

        const fits = !taint.startsWith('wrong') && !way.endsWith('typed') && status !== 201;
        expect([reply.status, 'error' in entries[0]]).toEqual(fits ? [status, false] : [500, true]);
        if (!fits) return;
        passed += 1;
        const body = JSON.parse(reply.text.replace(/^\/\*\*\/.*?show\((.*)\);$/, '$1'));
        expect(json(body)).toHaveLength(json(build(kind, clean)).length);
        const document = toOpenApi(layouts['under on'](express, new Chain(checked), handler), {
          info: { title: 'a', version: '1' },
        });
        const { responses } = document.paths['/'].get;
        const described = (responses[status] ?? responses['4XX']).content['application/json']
          .schema;
        const ajv = new Ajv({
          strict: false,
          validateFormats: false,
          meta: false,
          validateSchema: false,
        });
        expect(ajv.validate({ ...described, components: document.components }, body)).toBe(true);
      },
    );
    await fc.assert(property.afterEach(cleanUp), settings);
    expect(passed).toBeGreaterThan(0);
  },
  timeLimit,
);
