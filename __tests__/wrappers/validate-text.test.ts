import { toStandardJsonSchema } from '@valibot/to-json-schema';
import { Chain } from 'chainware';
import { validate } from 'chainware/wrappers';
import Joi from 'joi';
import Joi17 from 'joi17';
import multer from 'multer';
import { inspect } from 'node:util';
import * as v from 'valibot';
import { z } from 'zod';
import { requireEsm } from '../helpers/esm';
import { expresses, listen } from '../helpers/hosts';
import { nextWarning } from '../helpers/process';
import { ok } from '../helpers/wrappers';

const { type } = requireEsm('arktype');
const REFUSED = Symbol('refused');

describe.each(expresses)('on %s', (_name, express) => {
  /** The reply is `req[part]`, as `inspect` shows it. */
  function showing(part, ...steps) {
    const app = express().set('query parser', 'extended');
    new Chain()
      .on(app)
      .all(['/', '/:x'], steps, (req, res) =>
        res.send(inspect(req[part] && { ...req[part] }, { depth: 9 })),
      );
    return listen(app);
  }
  const shown = (value) => inspect(value, { depth: 9 });

  test.each([
    ['x=1', z.int(), 1],
    ['x=-1.5e3', z.number().nullable(), -1500],
    ['x=false', z.boolean(), false],
    ['x=9007199254740993', z.bigint(), 9007199254740993n],
    ['x=2024-02-29', z.date(), new Date('2024-02-29')],
    ['x=2024-02-29T10:00:00%2B01:00', z.date(), new Date('2024-02-29T09:00Z')],
    ['x=a,b', z.array(z.string()), ['a,b']],
    ['x=1&x=2', z.array(z.int()), [1, 2]],
    ['x=1&x=true', z.tuple([z.int(), z.boolean()]), [1, true]],
    ['x[a]=1', z.object({ a: z.int() }), { a: 1 }],
    ['x[a]=1', z.record(z.string(), z.int()), { a: 1 }],
    ['x=2', z.literal([1, 2]), 2],
    ['x=5', z.union([z.literal('all'), z.uuid(), z.int()]), 5],
    ['x=5', z.int().catch(0), 5],
    // These take the text as it is.
    ['x=5', z.union([z.int(), z.string()]), '5'],
    ['x=true', z.preprocess((text) => text === 'true', z.boolean()).optional(), true],
    ['x=false', z.coerce.boolean(), true],
    ['x=yes', z.stringbool(), true],
    ['x=5', z.array(z.coerce.string()), ['5']],
    ['x=5', z.unknown(), '5'],
    // meta is only for the document.
    ['x=true', z.stringbool().meta({ type: 'boolean' }), true],
    ['x=5', z.string().transform(Number).meta({ type: 'integer' }), 5],
    ['x=2024-02-29', z.date().meta({ type: 'string' }), new Date('2024-02-29')],
    ...['', '%201', '0x10', '9007199254740993', '1e999'].map((text) => [
      `x=${text}`,
      z.number(),
      REFUSED,
    ]),
    ...['2023-02-29', '2024-01-01T10:00:00', '2024-01-01T24:00:00Z', '5'].map((text) => [
      `x=${text}`,
      z.date(),
      REFUSED,
    ]),
    ['x=1', z.boolean(), REFUSED],
  ])('?%s is read as the schema asks: %#', async (query, x, expected) => {
    const sent = (await showing('query', validate({ query: z.object({ x }) }))).get(`/?${query}`);
    await (expected === REFUSED ? sent.expect(400) : sent.expect(shown({ x: expected })));
  });

  test.each([
    [
      'valibot',
      toStandardJsonSchema(
        v.object({ at: v.date(), n: v.array(v.number()), s: v.pipe(v.string(), v.trim()) }),
      ),
    ],
    // arktype is loaded outside Jest's sandbox, where `Date` is another class.
    [
      'arktype',
      type({ at: type('string').pipe((text) => new Date(text)), n: 'number[]', s: 'string' }),
    ],
    ['Joi', Joi.object({ at: Joi.date(), n: Joi.array().items(Joi.number()), s: Joi.string() })],
  ])('%s gets the same', async (_library, query) => {
    const site = await showing('query', validate({ query }));
    await site
      .get('/?at=2024-01-01&n=1&s=2')
      .expect(shown({ at: new Date('2024-01-01'), n: [1], s: '2' }));
  });

  test('params, headers, cookies and forms are text too, and JSON is not', async () => {
    const list = z.object({ x: z.array(z.int()) });
    const expected = /x: \[ 1, 2 \]/;
    await (await showing('params', validate({ params: list }))).get('/1,2').expect(expected);
    await (
      await showing('headers', validate({ headers: list }))
    )
      .get('/')
      .set('X', '1, 2')
      .expect(expected);
    await (
      await showing('cookies', validate({ cookies: list }))
    )
      .get('/')
      .set('Cookie', 'x=1,2')
      .expect(expected);
    const site = await showing(
      'body',
      express.json(),
      express.urlencoded({ extended: false }),
      multer().none(),
      validate({ body: list }),
    );
    await site
      .post('/')
      .type('Application/X-WWW-Form-Urlencoded; charset=utf-8')
      .send('x=1&x=2')
      .expect(expected);
    await site.post('/').field('x', '1').field('x', '2').expect(expected);
    await site
      .post('/')
      .send({ x: ['1'] })
      .expect(400);
  });

  test('a refinement runs once, and a schema with no JSON Schema gets the text', async () => {
    const spend = jest.fn(() => true);
    await (
      await showing('query', validate({ query: z.object({ x: z.int().refine(spend) }) }))
    )
      .get('/?x=1')
      .expect(200);
    expect(spend.mock.calls).toEqual([[1]]);
    await (
      await showing('query', validate({ query: v.object({ x: v.number() }) }))
    )
      .get('/?x=1')
      .expect(400);
  });

  const Book = z.object({ title: z.string() });
  const withBody = (...schemas) =>
    showing(
      'body',
      express.json(),
      schemas.map((body) => validate({ body })),
    );

  test('an optional body may be empty, and one that was not read is refused with its type', async () => {
    await (await withBody(Book.optional())).post('/').type('json').expect('undefined');
    const { body } = await (
      await withBody(Book.partial())
    )
      .post('/')
      .type('text')
      .send('Emma')
      .expect(400);
    expect(body.detail).toMatch(/not read.*text\/plain/);
  });

  test('two schemas on one body each get their fields, and the results add up', async () => {
    const site = await withBody(Book, z.object({ year: z.int() }));
    await site
      .post('/')
      .send({ title: 'Emma', year: 1815, admin: true })
      .expect(shown({ title: 'Emma', year: 1815 }));
  });

  test.each([
    ['is loose', z.looseObject({ csrf: z.string() })],
    ['has a catchall', z.object({ csrf: z.string() }).catchall(z.coerce.string())],
    ['is from arktype', type({ csrf: 'string' })],
    ['is from bare valibot', v.looseObject({ csrf: v.string() })],
    ['is from Joi', Joi.object({ csrf: Joi.string() }).unknown()],
  ])(
    'after a schema that %s, the body has only named fields that were not removed',
    async (_what, first) => {
      const last = Book.extend({ again: z.string() }).transform(({ title }) => ({ title }));
      await (
        await withBody(first, last)
      )
        .post('/')
        .send({ csrf: 't', title: 'Emma', again: 'Emma', isAdmin: true })
        .expect(shown({ csrf: 't', title: 'Emma' }));
    },
  );

  test('a field that an earlier schema has made stays, also if the client sent one', async () => {
    const first = Book.transform(({ title }) => ({ title, slug: 'emma' }));
    await (
      await withBody(first, z.object({ year: z.int() }))
    )
      .post('/')
      .send({ title: 'Emma', slug: 'mine', year: 1815 })
      .expect(shown({ title: 'Emma', slug: 'emma', year: 1815 }));
  });

  test.each([
    [
      'zod',
      z.object({ pay: z.union([z.object({ iban: z.string() }), z.object({ card: z.string() })]) }),
    ],
    [
      'valibot',
      v.object({ pay: v.union([v.object({ iban: v.string() }), v.object({ card: v.string() })]) }),
    ],
    ['arktype', type({ pay: type({ iban: 'string' }).or({ card: 'string' }) })],
  ])('a union of %s names the field of the choice that was meant', async (_library, schema) => {
    const { body } = await (await withBody(schema)).post('/').send({ pay: { card: 5 } });
    expect(body.errors.map(({ path }) => path)).toEqual(['body.pay.card']);
  });

  test('Joi lists every bad field, needs its body, and minds only the headers that it names', async () => {
    const site = await withBody(Joi.object({ a: Joi.number().required(), b: Joi.number() }));
    await site.post('/').expect(400);
    expect((await site.post('/').send({ a: 'x', b: 'y' })).body.errors).toHaveLength(2);
    await (
      await showing('headers', validate({ headers: Joi.object({ x: Joi.number() }) }))
    )
      .get('/')
      .set('X', '1')
      .expect(/x: 1/);
  });

  test('nesting has a limit, which the 400 names and an option raises', async () => {
    const nested = (depth) => '['.repeat(depth) + ']'.repeat(depth);
    const post = async (depth, options) =>
      (await showing('params', express.json(), validate({ body: z.json() }, options)))
        .post('/')
        .type('json')
        .send(nested(depth));
    expect([(await post(64)).status, (await post(200, { maxDepth: 200 })).status]).toEqual([
      200, 200,
    ]);
    for (const depth of [65, 5000])
      expect((await post(depth)).body).toMatchObject({
        status: 400,
        detail: expect.stringContaining('limit of 64'),
      });
  });

  test('a long key does not make a long reply', async () => {
    const site = await withBody(z.record(z.string(), z.array(z.string())));
    const { text, body } = await site.post('/').send({ ['k'.repeat(10_000)]: Array(100).fill(1) });
    expect([body.errors.length, text.length < 20_000]).toEqual([100, true]);
  });

  test('a params schema that needs a name which the path lacks gives a warning', async () => {
    new Chain()
      .on(express())
      .get(
        '/:book',
        validate({ params: z.object({ id: z.string(), more: z.string().optional() }) }),
        ok,
      );
    expect((await nextWarning()).message).toMatch('"id", which GET /:book does not have');
  });
});

test.each([
  [{ body: Joi17.object() }, 'Joi 18'],
  [{ headers: Joi.object({ 'X-A': Joi.string() }) }, 'Write "x-a"'],
  [{ headers: toStandardJsonSchema(v.object({ 'X-A': v.string() })) }, 'Write "x-a"'],
])('validate refuses mistake %# at start-up', (schemas, cure) => {
  expect(() => validate(schemas)).toThrow(cure);
});
