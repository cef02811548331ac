import { Chain } from 'chainware';
import { validate } from 'chainware/wrappers';
import cookieParser from 'cookie-parser';
import * as v from 'valibot';
import { z } from 'zod';
import * as mini from 'zod/mini';
import { requireEsm } from '../helpers/esm';
import { expresses, hosts, listen, serve } from '../helpers/hosts';
import { boom, ok } from '../helpers/wrappers';

const show = (pick) => (req, res) =>
  res.setHeader('Content-Type', 'application/json').end(JSON.stringify(pick(req)));
const number = z.coerce.number();

describe.each(hosts)('on %s', (_name, host) => {
  test('parsed headers and cookies are laid over the raw ones', async () => {
    const check = validate({
      headers: z.object({ 'x-version': number }),
      cookies: z.object({ size: number.default(10) }),
    });
    const site = await serve(
      host,
      new Chain(check).then(
        show(({ headers, cookies }) => [headers['x-version'], headers.other, cookies]),
      ),
    );
    await site
      .get('/')
      .set({ 'X-VERSION': '2', Other: 'a', Cookie: 'size="5";name=a%20b; odd=%' })
      .expect([2, 'a', { size: 5, name: 'a b', odd: '%' }]);
    await site
      .get('/')
      .set('x-version', '2')
      .expect([2, null, { size: 10 }]);
    const { text } = await site.get('/').set('Cookie', 'size=big').expect(400);
    expect(JSON.parse(text).errors.map(({ path }) => path)).toEqual([
      'headers.x-version',
      'cookies.size',
    ]);
  });

  test('two query schemas each see the request, and their results add up', async () => {
    const chain = new Chain(
      validate({ query: z.object({ lang: z.string().toUpperCase() }) }),
      validate({ query: z.object({ page: number.default(1) }) }),
      validate({ query: z.object({ page: z.number().max(9) }) }),
    );
    const site = await serve(host, chain.then(show((req) => req.query)));
    await site.get('/?lang=fr&page=4&unnamed=1').expect({ lang: 'FR', page: 4 });
  });

  test.each([
    ['zod', (test) => z.any().refine(test)],
    ['zod/mini', (test) => mini.any().check(mini.refine(test))],
    ['valibot', (test) => v.pipeAsync(v.any(), v.checkAsync(test))],
  ])(
    "an async refinement of %s runs once, and its rejection is the request's",
    async (_library, refine) => {
      const test = jest.fn(async ({ answer }) =>
        answer ? answer === 'yes' : Promise.reject(boom),
      );
      const site = await serve(host, new Chain(validate({ query: refine(test) })).then(ok));
      await site.get('/?answer=yes').expect(200);
      await site.get('/?answer=no').expect(400);
      await site.get('/').expect(500);
      expect([test.mock.calls.length, site.errors()]).toEqual([3, [boom]]);
    },
  );
});

describe.each(expresses)('on %s', (_name, express) => {
  test("params keep a parent's, cookies are cookie-parser's, and a stripped body stays stripped", async () => {
    const router = express.Router({ mergeParams: true });
    new Chain().on(router).post(
      '/:id',
      express.json(),
      validate({ params: z.object({ id: number }), body: z.object({ title: z.string() }) }),
      validate({ body: z.looseObject({}), cookies: z.object({ cart: z.array(z.number()) }) }),
      show((req) => [req.params, req.body, req.cookies, req.get('Other')]),
    );
    const site = await listen(express().use(cookieParser()).use('/:shop', router));
    await site
      .post('/north/7')
      .set({ Cookie: 'cart=j:[1]', Other: 'a' })
      .send({ title: 'Emma', admin: true })
      .expect([{ shop: 'north', id: 7 }, { title: 'Emma' }, { cart: [1] }, 'a']);
  });
});

test.each(
  [
    z.object({ 'X-Version': z.string().optional() }),
    v.object({ 'X-Version': v.string() }),
    requireEsm('arktype').type({ 'X-Version?': 'string' }),
  ].map((schema) => [schema['~standard'].vendor, { headers: schema }]),
)('a header name with capitals is refused at start-up: %s', (_vendor, schemas) => {
  expect(() => validate(schemas)).toThrow('Write "x-version"');
});
