/** Queries and forms as browsers and HTTP clients send them. */
import { toStandardJsonSchema } from '@valibot/to-json-schema';
import axios from 'axios';
import { toOpenApi } from 'chainware/openapi';
import { validate } from 'chainware/wrappers';
import Joi from 'joi';
import Joi180 from 'joi180';
import qs from 'qs';
import * as v from 'valibot';
import { z } from 'zod';
import * as mini from 'zod/mini';
import { z as zod42 } from 'zod42';
import { requireEsm } from '../helpers/esm';
import { expresses, listen } from '../helpers/hosts';

const { type } = requireEsm('arktype');
const info = { title: 'a', version: '1' };

describe.each(expresses)('on %s', (_name, express) => {
  async function start(part, ...schemas) {
    const app = express()
      .set('env', 'test')
      .use(express.json(), express.urlencoded({ extended: false }));
    app.set('json replacer', (_key, value) => (typeof value === 'bigint' ? `${value}n` : value));
    const checks = schemas.map((schema) => validate({ [part]: schema }));
    app.post('/', checks, (req, res) => res.json({ got: req[part] }));
    app.use((_error, _req, res, _next) => res.sendStatus(500));
    const site = await listen(app);
    const send = (text) =>
      part === 'query' ? site.post(`/?${text}`) : site.post('/').type('form').send(text);
    return Object.assign(site, { app, send });
  }

  describe.each(['query', 'body'])('in the %s', (part) => {
    test.each(
      Object.entries({
        zod: z.object({
          on: z.boolean(),
          page: z.int().default(1),
          name: z.string(),
          ids: z.array(z.int()),
        }),
        'zod/mini': mini.object({
          on: mini.boolean(),
          page: mini._default(mini.int(), 1),
          name: mini.string(),
          ids: mini.array(mini.int()),
        }),
        valibot: toStandardJsonSchema(
          v.object({
            on: v.boolean(),
            page: v.optional(v.number(), 1),
            name: v.string(),
            ids: v.array(v.number()),
          }),
        ),
        arktype: type({ on: 'boolean', page: 'number = 1', name: 'string', ids: 'number[]' }),
        Joi: Joi.object({
          on: Joi.boolean(),
          page: Joi.number().default(1),
          name: Joi.string().allow(''),
          ids: Joi.array().items(Joi.number()),
        }),
      }),
    )(
      '%s gets a ticked checkbox, a blank number, a blank name and a list',
      async (_library, schema) => {
        const site = await start(part, schema);
        await site
          .send('on=on&page=&name=&ids[]=1&ids[]=2')
          .expect({ got: { on: true, page: 1, name: '', ids: [1, 2] } });
      },
    );

    test.each([
      ['a required number', z.object({ a: z.int() }), 'a=', 400],
      ['an optional date', z.object({ a: z.date().optional() }), 'a=', {}],
      ['a list of numbers', z.object({ a: z.array(z.int()).optional() }), 'a=', {}],
      ['a list of texts', z.object({ a: z.array(z.string()).optional() }), 'a=', { a: [''] }],
      [
        'a field that converts for itself',
        z.object({ a: z.coerce.number().default(5) }),
        'a=',
        { a: 0 },
      ],
      [
        'a Joi number that allows a blank',
        Joi.object({ a: Joi.number().allow('') }),
        'a=',
        { a: '' },
      ],
      [
        'a text that may be on',
        z.object({ a: z.boolean().or(z.literal('on')) }),
        'a=on',
        { a: 'on' },
      ],
      ['one item', z.object({ a: z.array(z.string()) }), 'a[]=x', { a: ['x'] }],
      [
        'indexes out of order',
        z.object({ a: z.array(z.string()) }),
        'a[10]=y&a[9]=x',
        { a: ['x', 'y'] },
      ],
      ['mixed spellings', z.object({ a: z.array(z.int()) }), 'a=1&a[]=2', { a: [1, 2] }],
      ['a huge index', z.object({ a: z.array(z.int()) }), 'a[4000000000]=1', { a: [1] }],
      ['a key that is no index', z.object({ a: z.array(z.int()).optional() }), 'a[x]=1', 400],
    ])('%s', async (_what, schema, text, expected) => {
      await (
        await start(part, schema)
      )
        .send(text)
        .expect(expected === 400 ? 400 : { got: expected });
    });

    const filter = {
      tag: ['a', 'b'],
      id: Array.from({ length: 30 }, (_, at) => at),
      sort: [
        { by: 'x', up: true },
        { by: 'y', up: false },
      ],
    };
    const Filter = z.strictObject({
      tag: z.array(z.string()),
      id: z.array(z.int()),
      sort: z.array(z.object({ by: z.string(), up: z.boolean() })),
    });

    test.each([false, true])('lists from axios with indexes: %s', async (indexes) => {
      const { url } = await start(part, Filter);
      const options = { proxy: false, paramsSerializer: { indexes }, formSerializer: { indexes } };
      const headers = { 'Content-Type': 'application/x-www-form-urlencoded' };
      const { data } = await (part === 'query'
        ? axios.post(url, undefined, { ...options, params: filter })
        : axios.post(url, filter, { ...options, headers }));
      expect(data.got).toEqual(filter);
    });

    test('lists from qs', async () => {
      await (await start(part, Filter)).send(qs.stringify(filter)).expect({ got: filter });
      const flat = { tag: filter.tag, id: filter.id };
      for (const arrayFormat of ['brackets', 'repeat'])
        await (
          await start(part, Filter.omit({ sort: true }))
        )
          .send(qs.stringify(flat, { arrayFormat }))
          .expect({ got: flat });
    });

    test('several schemas each get a list once', async () => {
      const [Tags, Page] = [Filter.pick({ tag: true }).strip(), z.object({ page: z.int() })];
      const site = await start(part, Page, Tags, Tags.extend(Page.shape));
      await site.send('tag[]=a&page=1').expect({ got: { tag: ['a'], page: 1 } });
    });

    test("zod 4.2 converts beside a bigint's default", async () => {
      const site = await start(
        part,
        zod42.object({ a: zod42.int(), b: zod42.bigint().default(0n) }),
      );
      await site.send('a=1').expect({ got: { a: 1, b: '0n' } });
    });
  });

  test('a header and a JSON body are not read as a form', async () => {
    const Flag = z.object({ a: z.boolean().optional() });
    for (const a of ['on', '']) {
      await (await start('headers', Flag)).post('/').set({ a }).expect(400);
      await (await start('body', Flag)).post('/').send({ a }).expect(400);
    }
    await (
      await start('body', z.object({ a: z.array(z.int()) }))
    )
      .post('/')
      .send({ 'a[]': 1 })
      .expect(400);
  });

  describe.each([
    ['Joi', Joi],
    ['Joi 18.0', Joi180],
  ])('%s', (_version, Joi) => {
    const fields = () => Joi.object({ a: Joi.number(), b: Joi.number() });

    test.each([
      ['a required field', 400, () => fields().keys({ a: Joi.number().required() })],
      ['min', 400, () => fields().min(1)],
      ['or', 400, () => fields().or('a', 'b')],
      ['alternatives', 400, () => Joi.alternatives(fields().min(1), Joi.array())],
      ['only optional fields', 200, fields],
    ])('with %s, no body gets %d, as the document says', async (_what, status, schema) => {
      const site = await start('body', schema());
      await site.post('/').expect(status);
      const { requestBody } = toOpenApi(site.app, { info, convert: () => ({ type: 'object' }) })
        .paths['/'].post;
      expect(requestBody.required).toBe(status === 400);
    });

    test("an external's failure is a 500, and its refusal a 400", async () => {
      const name = Joi.string()
        .error((errors) => (errors[0].code === 'string.base' ? new Error('Send text.') : errors))
        .external(async (value, helpers) => {
          if (value === 'lost') throw new Error('connect ECONNREFUSED');
          return value === 'taken' ? helpers.message('It is taken.') : value;
        });
      const site = await start('body', Joi.object({ name }));
      await site
        .post('/')
        .send({ name: 'Ann' })
        .expect({ got: { name: 'Ann' } });
      await site
        .post('/')
        .send({ name: 'taken' })
        .expect(400, /body.name.*It is taken/);
      await site
        .post('/')
        .send({ name: 1 })
        .expect(400, /Send text/);
      await site.post('/').send({ name: 'lost' }).expect(500);
    });
  });

  test('status is that of the refusal, and the document follows', async () => {
    const app = express().get(
      '/',
      validate({ query: z.object({ a: z.int() }) }, { status: 422 }),
      (_req, res) => res.end(),
    );
    await (await listen(app)).get('/').expect(422, /"status":422.*query.a/);
    expect(Object.keys(toOpenApi(app, { info }).paths['/'].get.responses)).toEqual([
      '422',
      'default',
    ]);
  });
});

test.each([200, 500, '422', 422.5])('a status of %j is refused at start-up', (status) => {
  expect(() => validate({ body: z.any() }, { status })).toThrow('a 4xx status');
});
