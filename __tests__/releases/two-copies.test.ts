import { testTwoCopies } from '../helpers/two-copies';
import { folderOf, RELEASES } from './releases';

const load = (version) =>
  ['', '/wrappers', '/client'].map((entry) =>
    jest.requireActual(`${folderOf(version)}/dist${entry}`),
  );

describe.each(
  Object.keys(RELEASES).flatMap((release) => [
    [release, 'source'],
    ['source', release],
  ]),
)('one is %s, and the other is %s', (one, two) => testTwoCopies(load(one), load(two)));
