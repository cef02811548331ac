import { toStandardJsonSchema } from '@valibot/to-json-schema';
import { bubbleErrors, Chain } from 'chainware';
import { operation, toOpenApi } from 'chainware/openapi';
import {
  cache,
  formatProblems,
  logger,
  recover,
  replies,
  throwProblems,
  transaction,
  validate,
} from 'chainware/wrappers';
import compression from 'compression';
import connect from 'connect';
import express4 from 'express4';
import Joi from 'joi';
import mongoose from 'mongoose';
import { DataTypes, Sequelize } from 'sequelize';
import * as v from 'valibot';
import * as yup from 'yup';
import { z } from 'zod';
import * as mini from 'zod/mini';
import { z as zod3 } from 'zod3';
import { layouts } from '../helpers/cuts';
import { requireEsm } from '../helpers/esm';
import { expresses, listen, serve } from '../helpers/hosts';
import { nextWarning, takeWarnings } from '../helpers/process';
import { turn, until } from '../helpers/wait';

const { type } = requireEsm('arktype');

const User = z.object({ name: z.string() });
const row = { name: 'Ann', passwordHash: 'secret' };
const sending =
  (body, status = 200) =>
  (_req, res) =>
    void res.status(status).json(body);
const FAILURE = { type: 'about:blank', title: 'Internal Server Error', status: 500 };

describe.each(expresses)('on %s', (_name, express) => {
  async function start(wrappers, handler, place = 'under on') {
    const entries = [];
    const chain = new Chain(logger({ log: (entry) => entries.push(entry) }), ...[wrappers].flat());
    const app = layouts[place](express, chain, handler);
    const logged = async () => (await until(() => entries.length > 0), entries.shift());
    return Object.assign(await listen(app), { app, logged });
  }

  const valibot = v.object({ name: v.string(), posts: v.array(v.object({ at: v.date() })) });
  describe.each(
    Object.entries({
      zod: z.object({ name: z.string(), posts: z.array(z.object({ at: z.date() })) }),
      'zod/mini': mini.object({
        name: mini.string(),
        posts: mini.array(mini.object({ at: mini.date() })),
      }),
      'zod 3': zod3.object({
        name: zod3.string(),
        posts: zod3.array(zod3.object({ at: zod3.date() })),
      }),
      'bare valibot': valibot,
      valibot: toStandardJsonSchema(valibot),
      // arktype is loaded outside Jest's sandbox, where Date is another class.
      arktype: type({ name: 'string', posts: type({ at: type.instanceOf(Date) }).array() }),
      Joi: Joi.object({
        name: Joi.string(),
        posts: Joi.array().items(Joi.object({ at: Joi.date() })),
      }),
      yup: yup.object({ name: yup.string(), posts: yup.array(yup.object({ at: yup.date() })) }),
    }),
  )('with %s', (_library, schema) => {
    const at = new Date(0);

    test('unnamed fields are gone at any depth, and a date stays a date', async () => {
      const site = await start(
        replies({ 200: schema }),
        sending({ ...row, posts: [{ at, draft: 'secret' }] }),
      );
      await site.get('/').expect(200, { name: 'Ann', posts: [{ at: at.toJSON() }] });
    });

    test('a mismatch is a 500 that names no field, and the log has its path and no value', async () => {
      const site = await start(
        replies({ 200: schema }),
        sending({ name: { a: 'secret' }, posts: [] }),
      );
      await site.get('/').expect(500, FAILURE);
      const entry = await site.logged();
      expect(entry.error.message).toMatch(/200 of GET \/ .*body\.name/);
      expect(JSON.stringify(entry)).not.toContain('secret');
    });
  });

  test('a schema that says that it is open keeps the other fields', async () => {
    for (const schema of [
      User.loose(),
      v.looseObject({}),
      type({ '[string]': 'unknown' }),
      Joi.object({}).unknown(),
    ])
      await (await start(replies({ 200: schema }), sending(row))).get('/').expect(200, row);
  });

  test('mongoose and sequelize models are seen as their JSON', async () => {
    const at = new Date(0);
    const Document = new mongoose.Mongoose().model('User', {
      name: String,
      passwordHash: String,
      at: Date,
    });
    const Row = new Sequelize({ dialect: 'postgres' }).define('User', {
      name: DataTypes.TEXT,
      passwordHash: DataTypes.TEXT,
      at: DataTypes.DATE,
    });
    const document = new Document({ ...row, at });
    const schema = z.array(User.extend({ _id: z.string().optional(), at: z.date() }));
    const site = await start(
      replies({ 200: schema }),
      sending([document, Row.build({ ...row, at })]),
    );
    const shown = { name: 'Ann', at: at.toJSON() };
    await site.get('/').expect([{ ...shown, _id: document.id }, shown]);
  });

  test.each(Object.keys(layouts))(
    '%s, a reply from a callback is checked, and res.json does not throw',
    async (place) => {
      const later = (req, res) => void setImmediate(() => res.json(req.query.bad ? {} : row));
      const site = await start(replies({ 200: User }), later, place);
      await site.get('/').expect(200, { name: 'Ann' });
      await site.get('/?bad=1').expect(500, FAILURE);
    },
  );

  test.each([
    ['text for a status that has a schema', 500, (res) => res.send('Ann')],
    ['no body for a status that has a schema', 500, (res) => res.json()],
    ['JSON that is broken', 500, (res) => res.type('json').send('{"a":secret')],
    ['a JSON success that is not listed', 500, (res) => res.status(206).json(row)],
    ['the same with another type', 500, (res) => res.status(206).send(JSON.stringify(row))],
    ['an async schema', 500, (res) => res.status(201).json(row)],
    ['a schema that throws', 500, (res) => res.status(207).json(row)],
    ['a range that is not met', 500, (res) => res.status(409).json({})],
    ['a success that is not JSON', 206, (res) => res.status(206).send('[INFO] fine')],
    ['a success with no body', 204, (res) => res.sendStatus(204)],
    ['no body for a schema of nothing', 202, (res) => res.status(202).send()],
    ['another type that is listed', 203, (res) => res.status(203).type('csv').send('a,b')],
    ['a status with only a description', 404, (res) => res.status(404).json({ any: 1 })],
    ['another status that is not listed', 503, (res) => res.status(503).json({ any: 1 })],
    ['a redirect', 302, (res) => res.redirect('/')],
  ])('%s gives %d', async (_what, status, send) => {
    const checked = replies({
      200: User,
      201: User.refine(() => Promise.reject(new Error('secret'))),
      202: z.void(),
      203: { content: { 'application/json': User, 'text/csv': z.string() } },
      207: User.transform(() => JSON.parse('secret')),
      404: 'It is gone.',
      '4XX': { schema: User },
    });
    const site = await start(checked, (_req, res) => send(res));
    await site.get('/').expect(status);
    expect(JSON.stringify(await site.logged())).not.toContain('secret');
  });

  test("the app's JSON settings hold, and its replacer runs once", async () => {
    const schema = z.object({ cents: z.int(), text: z.string(), id: z.coerce.bigint() });
    const site = await start(replies({ 200: schema }), sending({ cents: 1, text: '<', id: 7n }));
    const replacer = (key, value) =>
      key === 'cents' ? value * 100 : key === 'id' ? String(value) : value;
    site.app.set('json replacer', replacer).set('json spaces', 1).set('json escape', true);
    await site.get('/').expect(200, '{\n "cents": 100,\n "text": "\\u003c",\n "id": "7"\n}');
  });

  test('JSONP is what Express would send for the output', async () => {
    const name = '\u2028);';
    const jsonp = (body) => (_req, res) => res.jsonp(body);
    const { text } = await (await start([], jsonp({ name }))).get('/?callback=a.b');
    await (
      await start(replies({ 200: User }), jsonp({ ...row, name }))
    )
      .get('/?callback=a.b')
      .expect(200, text);
  });

  test('the ETag and the length are those of the output, for HEAD and 304 too', async () => {
    let count = 0;
    const site = await start(replies({ 200: User }), (_req, res) =>
      res.json({ ...row, count: count++ }),
    );
    const { etag } = (await site.get('/')).headers;
    await site.head('/').expect(200).expect('ETag', etag).expect('Content-Length', '14');
    await site.get('/').set('If-None-Match', etag).expect(304);
  });

  test('compression and cache get the output, and a mismatch is not stored', async () => {
    const handler = jest.fn(sending(row)).mockImplementationOnce(sending({}));
    const chain = new Chain(replies({ 200: User }, { onMismatch() {} }), cache({ ttlMs: 60_000 }));
    const site = await listen(
      layouts['under on'](express, chain, compression({ threshold: 0 }), handler),
    );
    await site.get('/').expect(500, FAILURE);
    for (let i = 0; i < 2; i++)
      await site.get('/').expect('Content-Encoding', 'gzip').expect({ name: 'Ann' });
    expect(handler).toHaveBeenCalledTimes(2);
  });

  describe.each(Object.keys(layouts))('%s', (place) => {
    test.each([
      ['above', [], (checked, inTransaction) => [checked, inTransaction]],
      ['below', [], (checked, inTransaction) => [inTransaction, checked]],
      [
        'below throwProblems and',
        [throwProblems()],
        (checked, inTransaction) => [inTransaction, checked],
      ],
    ])('a mismatch %s a transaction rolls it back', async (_where, above, order) => {
      const ends = [];
      const inTransaction = transaction((use) =>
        use().then(
          () => ends.push('commit'),
          () => ends.push('rollback'),
        ),
      );
      const wrappers = [...above, ...order(replies({ 201: User }), inTransaction)];
      await (await start(wrappers, sending({}, 201), place)).get('/').expect(500);
      expect(ends).toEqual(['rollback']);
    });

    test("below throwProblems, the app's error handler answers a mismatch, also from a callback", async () => {
      const later = (_req, res) => void setImmediate(() => res.json({ passwordHash: 'secret' }));
      const site = await start(
        [throwProblems(), replies({ 200: User, default: User })],
        later,
        place,
      );
      site.app.use((error, _req, res, _next) =>
        res.status(error.status).json({ error: error.message }),
      );
      await site.get('/').expect(500, { error: 'Internal Server Error' });
      expect(JSON.stringify((await site.logged()).error)).toContain('body.name');
    });
  });

  test('a handler that ends the response before a slow error handler does not make a mismatch a 200', async () => {
    const site = await start([throwProblems(), replies({ 200: User })], (_req, res) =>
      res.json({}).end(),
    );
    site.app.use((_error, _req, res, _next) => void turn().then(() => res.end()));
    await site.get('/').expect(500);
  });

  test('an error handler whose own reply is a mismatch gets no second try', async () => {
    const site = await start([throwProblems(), replies({ 200: User })], sending({}));
    site.app.use((_error, _req, res, _next) => res.json(row.passwordHash));
    await site.get('/').expect(500, FAILURE);
  });

  test("our own refusals pass, in the app's format too", async () => {
    const checks = [
      replies({ 200: User, 400: User }),
      validate({ query: z.object({ page: z.int() }) }),
    ];
    await (await start(checks, sending(row))).get('/').expect(400);
    const format = formatProblems(({ status }, _req, res) => res.json({ code: status }));
    await (await start([format, ...checks], sending(row))).get('/').expect(400, { code: 400 });
  });

  test("a stack's replies and a route's add up", async () => {
    const handler = (req, res) => res.status(Number(req.query.status)).json(row);
    const site = await start([replies({ 404: User }), replies({ 200: User })], handler);
    for (const status of [200, 404])
      await site.get(`/?status=${status}`).expect(status, { name: 'Ann' });
  });

  test('reportOnly changes no reply, and warns once for each route', async () => {
    const app = express();
    const routes = new Chain(replies({ 200: User }, { reportOnly: true })).on(app);
    routes
      .get('/good', sending(row))
      .get('/a', sending({ a: 1 }))
      .get('/b', sending({}, 201));
    const site = await listen(app);
    await site.get('/good').expect(200, row);
    for (let i = 0; i < 2; i++) await site.get('/a').expect(200, { a: 1 });
    await site.get('/b').expect(201, {});
    expect(takeWarnings().map(({ code, message }) => `${code} ${message}`)).toEqual([
      expect.stringMatching(/REPLY_MISMATCH .*GET \/a .*body.name/),
      expect.stringMatching(/REPLY_MISMATCH .*GET \/b .*not listed/),
    ]);
  });

  test.each([true, false])(
    'with reportOnly %s, onMismatch hears of each, and may fail',
    async (reportOnly) => {
      const onMismatch = jest.fn(() => Promise.reject(new Error('planned')));
      const site = await start(replies({ 200: User }, { reportOnly, onMismatch }), sending({}));
      await site.get('/').expect(reportOnly ? 200 : 500);
      expect(
        onMismatch.mock.calls.map(([error, req, res]) => [error.message, req.url, res.req === req]),
      ).toEqual([[expect.stringContaining('body.name'), '/', true]]);
      expect((await nextWarning()).message).toContain('planned');
    },
  );

  test('with no logger and no onMismatch, a mismatch goes to the console', async () => {
    const print = jest.spyOn(console, 'error').mockImplementation(() => {});
    await (
      await listen(express().get('/', replies({ 200: User }), sending({})))
    )
      .get('/')
      .expect(500);
    expect(print.mock.calls).toEqual([
      [expect.objectContaining({ message: expect.stringContaining('body.name') })],
    ]);
    print.mockRestore();
  });

  test("the document is what operation's responses give", () => {
    const responses = { 200: User, 404: 'It is gone.' };
    const documentWith = (wrapper) =>
      toOpenApi(express().get('/', wrapper, sending(row)), { info: { title: 'a', version: '1' } });
    expect(documentWith(replies(responses))).toEqual(documentWith(operation({ responses })));
    expect(documentWith(replies(responses)).paths['/'].get.responses[404].description).toBe(
      'It is gone.',
    );
  });
});

test.each([[[201, row]], [[row, 201]], [[201, JSON.stringify(row)]]])(
  "Express 4's res.send with a status is checked for that status: %j",
  async (args) => {
    const app = express4().get('/', replies({ 201: User }), (_req, res) =>
      res.type('json').send(...args),
    );
    await (await listen(app)).get('/').expect(201, { name: 'Ann' });
  },
);

test('on a host with no res.send, the request fails and says so', async () => {
  const onError = jest.fn();
  await (
    await serve(connect, recover({ onError }), replies({ 200: User }), bubbleErrors())
  )
    .get('/')
    .expect(500);
  expect(onError.mock.calls[0][0].message).toContain('no res.send');
});

test.each([
  ['another library', { '~standard': { vendor: 'other', validate: (value) => ({ value }) } }],
  ['plain JSON Schema', { schema: { type: 'object' } }],
])('a schema from %s gets a warning that it does not strip', async (_what, schema) => {
  replies({ 200: schema });
  expect((await nextWarning()).message).toMatch(/cannot remove .* for 200/);
});

test.each([
  [[User], 'such as { 200: schema }'],
  [[], 'such as { 200: schema }'],
  [[{ ok: User }], 'not by "ok"'],
  [[{ 200: User }, { report: true }], 'no option "report"'],
])('bad arguments %# are refused at start-up', (args, message) => {
  expect(() => replies(...args)).toThrow(message);
});
