import { Chain, toExpress } from 'chainware';
import { validate } from 'chainware/wrappers';
import * as v from 'valibot';
import { z } from 'zod';
import { expresses, hosts, listen, serve } from '../helpers/hosts';
import { boom, explode, ok } from '../helpers/wrappers';

const digits = v.pipe(v.string(), v.digits(), v.transform(Number));
const libraries = {
  zod: {
    params: z.object({ id: z.coerce.number() }),
    query: z.object({ page: z.coerce.number().default(1) }),
    body: z.object({
      items: z.array(z.object({ title: z.string().refine(async (t) => t !== 'taken') })),
    }),
  },
  valibot: {
    params: v.object({ id: digits }),
    query: v.object({ page: v.optional(digits, '1') }),
    body: v.objectAsync({
      items: v.arrayAsync(
        v.objectAsync({
          title: v.pipeAsync(
            v.string(),
            v.checkAsync(async (t) => t !== 'taken'),
          ),
        }),
      ),
    }),
  },
};

describe.each(expresses)('validate on %s', (_name, express) => {
  describe.each(Object.entries(libraries))('with %s', (_library, schemas) => {
    const show = (req, res) => res.json([req.params, req.query, req.body]);
    const start = () => {
      const app = express().use(express.json());
      new Chain(validate(schemas)).on(app).post('/:id', show);
      return listen(app.post('/after/:id', toExpress(validate(schemas)), show));
    };

    test.each(['/7', '/after/7'])('the parsed values replace the raw ones at %s', async (path) => {
      await (
        await start()
      )
        .post(`${path}?page=2&extra=1`)
        .send({ items: [{ title: 'Emma', admin: true }] })
        .expect([{ id: 7 }, { page: 2 }, { items: [{ title: 'Emma' }] }]);
    });

    test("400 lists each field's path and message", async () => {
      const { body } = await (
        await start()
      )
        .post('/x?page=y')
        .send({ items: [{ title: 'Emma' }, { title: 'taken' }] })
        .expect(400)
        .expect('Content-Type', 'application/problem+json');
      expect(body.errors).toEqual(
        ['params.id', 'query.page', 'body.items.1.title'].map((path) => ({
          path,
          message: expect.any(String),
        })),
      );
    });

    test('a missing body is refused, and the list has a limit', async () => {
      const site = await start();
      expect((await site.post('/7').expect(400)).body.errors[0].path).toMatch(/^body/);
      expect((await site.post('/7').send({ items: Array(500).fill(1) })).body.errors).toHaveLength(
        100,
      );
    });
  });
});

describe.each(hosts)('validate on %s', (_name, host) => {
  const schema = (validate) => Object.assign(() => {}, { '~standard': { validate } });

  test('reads the query', async () => {
    const chain = new Chain(validate({ query: libraries.zod.query }));
    await (
      await serve(
        host,
        chain.then((req, res) => res.end(`${req.query.page + 1}`)),
      )
    )
      .get('/?page=2')
      .expect('3');
  });

  test('a schema that throws, or refuses without a reason, does not open', async () => {
    const failing = await serve(host, new Chain(validate({ body: schema(explode) })).then(ok));
    await failing.get('/').expect(500);
    expect(failing.errors()).toEqual([boom]);
    const silent = validate({ body: schema(() => ({ issues: [] })) });
    await (await serve(host, new Chain(silent).then(ok))).get('/').expect(400);
  });
});

test.each([
  [{}, 'needs a schema'],
  [z.string(), 'validate({ body: schema })'],
  [{ body: { title: z.string() } }, 'body must be a Standard Schema'],
  [{ header: z.object({}) }, 'no option "header"'],
])('validate refuses mistake %# at start-up', (schemas, message) => {
  expect(() => validate(schemas)).toThrow(message);
});
