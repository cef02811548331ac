import ts from 'typescript';
import { compile } from '../helpers/compile';
import { requireEsm } from '../helpers/esm';

/** Compiles `client` against the types that openapi-typescript makes of a document, and returns its exports. */
export async function loadClient(document, client) {
  const { default: openapiTS, astToString } = requireEsm('openapi-typescript');
  const types = astToString(await openapiTS(document, { defaultNonNullable: false }));
  expect(
    compile([], { [`${__dirname}/api.ts`]: types, [`${__dirname}/made-up.ts`]: client }),
  ).toEqual([]);
  const exports = {};
  new Function(
    'exports',
    'require',
    ts.transpile(client, { module: 'commonjs', target: 'es2022' }),
  )(exports, require);
  return exports;
}
