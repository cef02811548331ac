import { createApp } from '../../demo/app';
import { listen } from '../helpers/hosts';
import { expectValid } from '../helpers/openapi';

const demo = () => listen(createApp({}, () => {}));

test('a preflight gets its CORS headers, and so does a refusal', async () => {
  const site = await demo();
  await site
    .options('/books/1/cover')
    .set({
      Origin: 'http://shop.test',
      'Access-Control-Request-Method': 'PUT',
      'Access-Control-Request-Headers': 'authorization',
    })
    .expect(204)
    .expect('Access-Control-Allow-Methods', /PUT/)
    .expect('Access-Control-Allow-Headers', 'authorization');
  await site.put('/books/1/cover').expect(401).expect('Access-Control-Allow-Origin', '*');
});

test('a wrong password, a broken token and a cover that is too large are refused', async () => {
  const site = await demo();
  await site.post('/login').send({ name: 'reader', password: 'admin-password' }).expect(401);
  const header = Buffer.from('{"alg":"HS256","typ":"JWT"}').toString('base64url');
  await site.get('/me').auth(`${header}.bm8.c2ln`, { type: 'bearer' }).expect(401);
  await site
    .put('/books/1/cover')
    .set('X-API-Key', 'reader-key')
    .attach('cover', Buffer.alloc(2 ** 20 + 1), 'a.png')
    .expect(400, /too large/);
});

test('it serves a valid document, in which each way to sign in is a choice', async () => {
  const { body } = await (await demo()).get('/openapi.json');
  await expectValid(body);
  expect(body.paths['/me'].get.security).toEqual([
    { bearerAuth: [] },
    { requestAuth: [] },
    { apiKey: [] },
  ]);
  expect(body.paths['/books'].get.security).toEqual([]);
});
