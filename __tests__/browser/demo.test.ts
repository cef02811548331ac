/** Drives the demo in Chromium. Set SCREENSHOT to a file name to keep a picture of Swagger UI. */
import { createApp } from '../../demo/app';
import { listen } from '../helpers/hosts';
import { openPage } from './page';

async function open() {
  const methods = [];
  const site = await listen(createApp({}, ({ method }) => methods.push(method)));
  const { body } = await site.post('/login').send({ name: 'reader', password: 'reader-password' });
  const page = await openPage();
  return { site, page, methods, token: body.token };
}

test('Swagger UI authorizes and calls a guarded route, and asks no other site for anything', async () => {
  const { site, page, token } = await open();
  const origins = new Set();
  page.on(
    'request',
    (request) => request.url().startsWith('http') && origins.add(new URL(request.url()).origin),
  );
  await page.goto(`${site.url}/docs/`);
  await page.locator('.auth-wrapper .authorize').click();
  const form = page.locator('.auth-container', { hasText: 'bearerAuth' });
  await form.locator('input').fill(token);
  await form.locator('button.authorize').click();
  await form.locator('button.btn-done').click();
  if (process.env.SCREENSHOT) await page.screenshot({ path: process.env.SCREENSHOT });

  const me = page.locator('.opblock', { hasText: 'Who am I?' });
  await me.locator('.opblock-summary-control').click();
  await me.getByRole('button', { name: 'Try it out' }).click();
  await me.getByRole('button', { name: 'Execute' }).click();
  const reply = me.locator('.live-responses-table tbody');
  expect(await reply.innerText()).toMatch(/200[^]*"name": "reader"/);
  expect([...origins]).toEqual([site.url]);
}, 60_000);

test('a page of another origin sends a PUT that needs a preflight', async () => {
  const { site, page, methods, token } = await open();
  const shop = await listen((_req, res) =>
    res.setHeader('Content-Type', 'text/html').end('<p>Shop'),
  );
  await page.goto(shop.url);
  const status = await page.evaluate(
    async ([url, token]) => {
      const body = new FormData();
      body.set('cover', new Blob(['a picture']));
      return (
        await fetch(url, { method: 'PUT', body, headers: { Authorization: `Bearer ${token}` } })
      ).status;
    },
    [`${site.url}/books/1/cover`, token],
  );
  expect(status).toBe(204);
  await site.get('/books/1/cover').expect(200, Buffer.from('a picture'));
  expect(methods.slice(1, 3)).toEqual(['OPTIONS', 'PUT']);
}, 60_000);
