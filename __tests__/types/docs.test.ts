import { readPage, runnablePages } from '../docs/paste';
import { compile } from '../helpers/compile';

test('every TypeScript sample in the docs compiles, with no names but its own', () => {
  const modules = runnablePages
    .filter((page) => page !== 'README.md')
    .map((page) => [`${__dirname}/${page.replace(/\W+/g, '-')}.mts`, readPage(page).code]);
  expect(compile([], Object.fromEntries(modules))).toEqual([]);
}, 120_000);
