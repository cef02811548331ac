import { asSources } from '../docs/samples';
import { compile } from '../helpers/compile';

test('every sample in the docs compiles', () => {
  expect(compile([], asSources())).toEqual([]);
}, 120_000);
