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
  expect(compile([`${__dirname}/routes.fixture.ts`], sources, paths)).toEqual([]);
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
