import ts from 'typescript';
import { createApp } from '../../demo/app';
import { compile } from '../helpers/compile';
import { requireEsm } from '../helpers/esm';
import { listen } from '../helpers/hosts';

const client = `
  import { bearerAuth, ClientChain, retry } from 'chainware/client';
  import createClient from 'openapi-fetch';
  import type { paths } from './api';

  export async function visit(baseUrl: string) {
    const guest = createClient<paths>({ baseUrl, fetch: new ClientChain(retry()).then(fetch) });
    const login = await guest.POST('/login', { body: { name: 'admin', password: 'admin-password' } });
    const signed = new ClientChain(bearerAuth({ origin: baseUrl, token: login.data!.token }));
    const admin = createClient<paths>({ baseUrl, fetch: signed.then(fetch) });
    const added = await admin.POST('/admin/books', { body: { title: 'Emma' } });
    const shown = await guest.GET('/books/{id}', { params: { path: { id: added.data!.id } } });
    const title: string | undefined = shown.data?.title;
    // @ts-expect-error a book needs a title
    const refused = await admin.POST('/admin/books', { body: {} });
    return [title, refused.error?.errors?.[0]?.path];
  }`;

test("a client typed from the demo's document compiles, and calls the demo", async () => {
  const site = await listen(createApp({}, () => {}));
  const { default: openapiTS, astToString } = requireEsm('openapi-typescript');
  const types = astToString(
    await openapiTS((await site.get('/openapi.json')).text, { defaultNonNullable: false }),
  );
  expect(
    compile([], { [`${__dirname}/api.ts`]: types, [`${__dirname}/made-up.ts`]: client }),
  ).toEqual([]);
  const exports = {};
  new Function(
    'exports',
    'require',
    ts.transpile(client, { module: 'commonjs', target: 'es2022' }),
  )(exports, require);
  expect(await exports.visit(site.url)).toEqual(['Emma', 'body.title']);
}, 120_000);
