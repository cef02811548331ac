import { compile } from '../helpers/compile';
import { listen } from '../helpers/hosts';
import { clientChecks } from './client.checks';
import { coreChecks } from './core.checks';
import { recipeChecks } from './recipes.checks';
import { asSources, run, samples } from './samples';
import { wrapperChecks } from './wrappers.checks';

const checks = { ...coreChecks, ...wrapperChecks, ...recipeChecks, ...clientChecks };

test('every sample compiles', () => {
  expect(compile([], asSources())).toEqual([]);
}, 120_000);

test('every sample has a check of its own', () => {
  expect(samples.map(({ key }) => key).sort()).toEqual(Object.keys(checks).sort());
});

test.each(samples)('$key does what it says', async ({ key, code }) => {
  // A check is a function, or an object with the names to give the sample first.
  const { check = checks[key], prepare } = checks[key];
  const scope = await run(code, await prepare?.());
  await check(await listen(scope.app), scope);
});
