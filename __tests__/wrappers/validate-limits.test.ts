import { toStandardJsonSchema } from '@valibot/to-json-schema';
import { Chain } from 'chainware';
import { validate } from 'chainware/wrappers';
import Joi from 'joi';
import * as v from 'valibot';
import { z } from 'zod';
import { z as zod3 } from 'zod3';
import { requireEsm } from '../helpers/esm';
import { expresses, listen } from '../helpers/hosts';

const { scope, type } = requireEsm('arktype');

const nested = (depth) => '['.repeat(depth) + ']'.repeat(depth);
const Tree = z.array(z.lazy(() => Tree));
const ValibotTree = v.array(v.lazy(() => ValibotTree));

const anything = Object.entries({
  zod: z.any(),
  'zod 3': zod3.unknown(),
  valibot: v.any(),
  'wrapped valibot': toStandardJsonSchema(v.unknown()),
  arktype: type('unknown'),
  Joi: Joi.any(),
});

describe.each(expresses)('on %s', (_name, express) => {
  async function post(body, text, options) {
    const app = express().use(express.json({ limit: '2mb' }));
    new Chain(validate({ body }, options))
      .on(app)
      .post('/', async (req, res) =>
        res.send(req.readableEnded ? 'parsed' : `${await req.toArray()}`),
      );
    return (await listen(app))
      .post('/')
      .type(/^[[{]/.test(text) ? 'json' : 'text')
      .send(text);
  }

  test.each([...anything, ['a list of anything', z.array(z.unknown())]])(
    'a schema that is not recursive allows 1,000 levels, unless maxDepth is given: %s',
    async (_library, schema) => {
      expect((await post(schema, nested(1000))).status).toBe(200);
      expect((await post(schema, nested(1001))).body.detail).toMatch('limit of 1000');
      expect((await post(schema, nested(6), { maxDepth: 5 })).body.detail).toMatch('limit of 5');
    },
  );

  test.each(
    Object.entries({
      zod: Tree,
      'zod, behind a pipe': z.any().pipe(Tree).transform(String),
      'zod, behind preprocess': z.preprocess((value) => value, Tree),
      'valibot, behind a pipe': toStandardJsonSchema(v.pipe(v.any(), ValibotTree)),
      'valibot, unwrapped': v.array(v.any()),
      arktype: scope({ tree: 'tree[]' }).export().tree,
      'arktype, behind a pipe': type('unknown').pipe(
        String,
        scope({ tree: 'tree[]' }).export().tree,
      ),
      Joi: Joi.array().items(Joi.link('#tree')).id('tree'),
    }),
  )(
    'a schema that is recursive, or cannot be read, allows 64 levels: %s',
    async (_what, schema) => {
      expect((await post(schema, nested(65))).body.detail).toMatch('limit of 64');
    },
  );

  test('very many values far down pass where the schema does not go', async () => {
    const text = `{"map":${'['.repeat(20)}${Array(200_000).fill(1)}${']'.repeat(20)}}`;
    expect((await post(z.object({ map: z.any() }), text)).status).toBe(200);
    expect((await post(z.json(), text)).body.detail).toMatch('too many values');
  });

  test.each(anything)(
    'a schema that takes anything lets the handler stream: %s',
    async (_library, schema) => {
      expect((await post(schema, 'a picture')).text).toBe('a picture');
    },
  );

  test.each([
    [z.preprocess((body) => body ?? {}, z.object({}))],
    [z.any().pipe(z.object({}).optional())],
  ])('a schema that only seems to take anything still needs a parser: %#', async (schema) =>
    expect((await post(schema, 'a picture')).body.detail).toMatch('not read'),
  );
});
