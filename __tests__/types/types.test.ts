import { readdirSync } from 'node:fs';
import { compile, root } from '../helpers/compile';

test('what must compile does, and what must not does not', () => {
  const fixtures = readdirSync(__dirname).filter((name) => name.endsWith('.fixture.ts'));
  expect(fixtures).not.toEqual([]);
  expect(compile(fixtures.map((name) => `${__dirname}/${name}`))).toEqual([]);
}, 120_000);

test('routes are typed with @types/express 4 too', () => {
  const types = `${root}/node_modules/@types/express4`;
  const paths = {
    express: [`${types}/index.d.ts`],
    'express-serve-static-core': [
      `${types}/node_modules/@types/express-serve-static-core/index.d.ts`,
    ],
  };
  const source = `
    import { Chain } from 'chainware';
    import express from 'express';
    import { is } from './is';
    new Chain().on(express()).get('/:a/:b?', (req) => is<string | undefined>()(req.params.b, true));`;
  const sources = { [`${__dirname}/made-up.ts`]: source };
  const fixtures = ['routes', 'steps', 'on'].map((name) => `${__dirname}/${name}.fixture.ts`);
  expect(compile(fixtures, sources, paths)).toEqual([]);
}, 120_000);

test('the error for a likely mistake names its cure', () => {
  const mistakes = [
    ['new Chain(helmet())', 'fromExpress'],
    ['chain.append(helmet())', 'fromExpress'],
    ['chain.append(plain, express.json())', 'fromExpress'],
    ['toExpress(helmet())', 'fromExpress'],
    ['chain.append(chain)', 'extend'],
    ['new Chain(chain)', 'extend'],
    ['new Chain(needy).on(express())', 'Unmet need: req.user'],
    ["chain.on(express()).get('/:id', (req) => req.params.di)", "'di' does not exist"],
  ];
  const source = `
    import { Chain, toExpress, type Wrapper } from 'chainware';
    import express from 'express';
    import helmet from 'helmet';
    declare const plain: Wrapper;
    declare const needy: Wrapper<unknown, { user: string }>;
    const chain = new Chain(plain);
    ${mistakes.map(([code]) => `${code};`).join('\n')}`;
  const errors = compile([], { [`${__dirname}/made-up.ts`]: source });
  expect(errors).toEqual(mistakes.map(([, cure]) => expect.stringContaining(cure)));
  expect(errors.join()).not.toContain('CallableFunction');
}, 120_000);

test('additions have no cap, and an unmet need is named', () => {
  const many = Array.from({ length: 150 }, (_, i) => `provide('k${i}', () => ${i})`);
  const source = `
    import { Chain, provide, toExpress, type Wrapper } from 'chainware';
    new Chain(${many.join()}).thenFunc((req) => req.k0 + req.k149);
    new Chain()${many.map((each) => `.append(${each})`).join('')}.thenFunc((req) => req.k0 + req.k149);
    declare const needy: Wrapper<unknown, { tenant: string; user: string }>;
    const chain = new Chain(provide('user', () => 'ann'), needy);
    chain.then(() => {});
    chain.thenFunc(() => {});
    toExpress(chain);`;
  const errors = compile([], { [`${__dirname}/made-up.ts`]: source });
  expect(errors).toEqual(Array(3).fill(expect.stringContaining('Unmet need: req.tenant')));
  expect(errors.join()).not.toContain('req.user');
}, 120_000);

const checked = `
  import { Chain, provide, type RequestOf } from 'chainware';
  import { apiKey, validate } from 'chainware/wrappers';
  import express, { type Request, type Response } from 'express';
  import { z } from 'zod';
  const auth = new Chain(apiKey({ verify: () => ({ name: 'a' }) }));
  const check = validate({ params: z.object({ id: z.coerce.number() }), body: z.object({ title: z.string() }) });
  const checked = auth.append(check);
  const app = express();`;

test('the error for a wrong handler is one line, which names the field', () => {
  const mistakes = [
    [
      "checked.on(app).post('/:id', (req: Request & { tenant: string }) => {})",
      'wants a req.tenant',
    ],
    ["checked.on(app).post('/:id', (req: Request<{ slug: string }>) => {})", 'wants a req.params'],
    [
      "auth.on(app).post('/:id', (req: RequestOf<typeof checked>) => {})",
      /wants a req.(body|params)/,
    ],
    ["auth.on(app).post('/:id', check, (req) => req.body.titel)", "Did you mean 'title'"],
    ["new Chain().on(app).get('/', (req: RequestOf<typeof auth>) => {})", 'wants a req.user '],
    [
      "auth.on(app).get('/:id', check, (req: Request<{ id: string }>) => {})",
      'another type for req.params.id than validate',
    ],
    [
      "auth.append(provide('n', (req: RequestOf<typeof auth, '/:id'>) => 1)).on(app)",
      /type '"Unmet need: req.params\. [^|]*$/,
    ],
    ["auth.on(app).post('/:id', 'auth')", 'A step is a wrapper, a chain'],
  ];
  const source = [checked, ...mistakes.map(([code]) => code)].join(';\n');
  const errors = compile([], { [`${__dirname}/made-up.ts`]: source });
  expect(errors).toEqual(mistakes.map(([, cause]) => expect.stringMatching(cause)));
  expect(errors.map((text) => text.trim().split('\n').length)).toEqual(mistakes.map(() => 1));
}, 120_000);

test('the hover of req shows each field once, and no schema', () => {
  const source = `${checked} auth.on(app).post('/:id', check, (req) => { const shown: number = req; });`;
  const [error] = compile([], { [`${__dirname}/made-up.ts`]: source });
  expect(error).toContain(
    "'ValidRequest<{ params: { id: number; }; body: { title: string; }; }, { user: { name: string; }; }, { id: string; }>'",
  );
}, 120_000);
