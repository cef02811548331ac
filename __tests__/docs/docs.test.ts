import { existsSync, readFileSync } from 'node:fs';
import path from 'node:path';
import { compile, root } from '../helpers/compile';
import { listen } from '../helpers/hosts';
import { clientChecks } from './client.checks';
import { coreChecks } from './core.checks';
import { recipeChecks } from './recipes.checks';
import { asSources, pages, run, samples } from './samples';
import { seeingChecks } from './seeing.checks';
import { wrapperChecks } from './wrappers.checks';

const checks = {
  ...coreChecks,
  ...wrapperChecks,
  ...recipeChecks,
  ...clientChecks,
  ...seeingChecks,
};

test('every sample compiles', () => {
  expect(compile([], asSources())).toEqual([]);
}, 120_000);

test('every sample has a check of its own', () => {
  expect(samples.map(({ key }) => key).sort()).toEqual(Object.keys(checks).sort());
});

test.each(pages)('the links in %s lead somewhere', (page) => {
  const read = (file) => readFileSync(file, 'utf8');
  const here = path.join(root, page);
  const anchorsOf = (file) =>
    [...read(file).matchAll(/^#+ (.+)$/gm)].map(([, title]) =>
      title
        .toLowerCase()
        .replace(/[^\w -]/g, '')
        .replaceAll(' ', '-'),
    );
  const broken = [
    ...read(here)
      .replace(/^```[^]*?^```/gm, '')
      .matchAll(/\]\(([\w./-]*)(?:#([\w-]+))?\)/g),
  ].filter(([, file, anchor]) => {
    const target = file ? path.resolve(here, '..', file) : here;
    return !existsSync(target) || (anchor && !anchorsOf(target).includes(anchor));
  });
  expect(broken.map(([link]) => link)).toEqual([]);
});

test.each(samples)('$key does what it says', async ({ key, code }) => {
  // A check is a function, or an object with the names to give the sample first. A sample that patches
  // the process is left to `apart`, which runs it in one of its own.
  const { check = checks[key], prepare, apart } = checks[key];
  if (apart) return apart(code);
  const scope = await run(code, await prepare?.());
  await check(await listen(scope.app), scope, code);
});
