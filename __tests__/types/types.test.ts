import { readdirSync } from 'node:fs';
import { compile } from '../helpers/compile';

test('what must compile does, and what must not does not', () => {
  const fixtures = readdirSync(__dirname).filter((name) => name.endsWith('.fixture.ts'));
  expect(fixtures).not.toEqual([]);
  expect(compile(fixtures.map((name) => `${__dirname}/${name}`))).toEqual([]);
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
