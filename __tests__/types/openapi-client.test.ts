import { createApp } from '../../demo/app';
import { listen } from '../helpers/hosts';
import { expectValid } from '../helpers/openapi';
import { loadClient } from './generated-client';
import { petstore } from './petstore';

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
  const { visit } = await loadClient((await site.get('/openapi.json')).text, client);
  expect(await visit(site.url)).toEqual(['Emma', 'body.title']);
}, 120_000);

const petClient = `
  import createClient from 'openapi-fetch';
  import type { components, paths } from './api';

  export async function visit(baseUrl: string) {
    const api = createClient<paths>({ baseUrl, headers: { Authorization: 'Bearer token', api_key: 'key' } });
    const pet: components['schemas']['Pet'] = { id: 1, name: 'Rex', photoUrls: [], tags: [{ name: 'good' }] };
    const [byId, order, user] = [{ path: { petId: 1 } }, { path: { orderId: 2 } }, { path: { username: 'ann' } }];
    const form = { headers: { 'Content-Type': 'application/x-www-form-urlencoded' }, bodySerializer: (fields?: object) => String(new URLSearchParams({ ...fields })) };
    const bytes = { headers: { 'Content-Type': 'application/octet-stream' }, bodySerializer: (text?: string) => text };
    return {
      addPet: await api.POST('/pet', { body: pet }),
      updatePet: await api.PUT('/pet', { body: { ...pet, status: 'sold' } }),
      findPetsByStatus: await api.GET('/pet/findByStatus', { params: { query: { status: 'sold' } } }),
      findPetsByTags: await api.GET('/pet/findByTags', { params: { query: { tags: ['good'] } } }),
      updatePetWithForm: await api.POST('/pet/{petId}', { params: { ...byId, query: { name: 'Max' } } }),
      getPetById: await api.GET('/pet/{petId}', { params: byId }),
      uploadFile: await api.POST('/pet/{petId}/uploadImage', { params: byId, body: 'abc', ...bytes }),
      getInventory: await api.GET('/store/inventory'),
      deletePet: await api.DELETE('/pet/{petId}', { params: byId }),
      placeOrder: await api.POST('/store/order', { body: { id: 2, complete: false, shipDate: '2024-01-01T00:00:00Z' }, ...form }),
      getOrderById: await api.GET('/store/order/{orderId}', { params: order }),
      deleteOrder: await api.DELETE('/store/order/{orderId}', { params: order }),
      createUser: await api.POST('/user', { body: { username: 'ann' } }),
      createUsersWithListInput: await api.POST('/user/createWithList', { body: [{ username: 'bob' }] }),
      loginUser: await api.GET('/user/login', { params: { query: { username: 'ann' } } }),
      logoutUser: await api.GET('/user/logout'),
      updateUser: await api.PUT('/user/{username}', { params: user, body: { username: 'ann', userStatus: 1 } }),
      getUserByName: await api.GET('/user/{username}', { params: user }),
      deleteUser: await api.DELETE('/user/{username}', { params: user }),
    };
  }`;

test("a client typed from the Petstore's document compiles, and each of its calls succeeds", async () => {
  const { app, document } = petstore();
  const { paths, components } = await expectValid(document);
  const { visit } = await loadClient(JSON.stringify(document), petClient);
  const replies = await visit((await listen(app)).url);
  const operations = Object.values(paths)
    .flatMap(Object.values)
    .map(({ operationId }) => operationId);
  expect(
    Object.keys(replies)
      .filter((name) => replies[name].response.ok)
      .sort(),
  ).toEqual(operations.sort());
  expect(replies).toMatchObject({
    findPetsByTags: { data: [{ name: 'Rex' }] },
    getPetById: { data: { name: 'Max', status: 'sold' } },
    uploadFile: { data: { code: 3 } },
    getOrderById: { data: { complete: false, shipDate: '2024-01-01T00:00:00.000Z' } },
  });
  expect(Object.keys(components.schemas).sort()).toEqual(
    'ApiResponse Category Order Pet Problem Tag User'.split(' '),
  );
  expect(paths['/pet/{petId}'].get.security).toEqual([
    { api_key: [] },
    { petstore_auth: ['write:pets', 'read:pets'] },
  ]);
}, 120_000);
