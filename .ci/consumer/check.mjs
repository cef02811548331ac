import assert from 'node:assert/strict';
import { once } from 'node:events';
import { createRequire } from 'node:module';
import { Chain, fromExpress } from 'chainware';

const require = createRequire(import.meta.url);
assert.equal(require('chainware').Chain, Chain, 'import and require share one copy');
const { operation, toOpenApi } = await import('chainware/openapi');
assert.equal(require('chainware/openapi').toOpenApi, toOpenApi);
assert(!/dist.(wrappers|client|response)/.test(Object.keys(require.cache)));
const foreign = Object.keys(require.cache).filter((file) => !file.includes('/chainware/dist/'));
assert.deepEqual(foreign, [], 'the core and openapi load no other package');

const { ClientChain, retry } = await import('chainware/client');
const { apiKey, recover } = await import('chainware/wrappers');

const noAuth = new Chain(
  recover(),
  fromExpress((_req, _res, next) => next()),
);
const auth = noAuth.append(apiKey({ verify: () => false }));
const api = new ClientChain(retry()).then(fetch);
const app = require(process.argv[2])();
app.use(
  '/books',
  noAuth.thenFunc((_req, res) => res.end()),
);
app.use(
  '/me',
  auth.thenFunc((_req, res) => res.end()),
);

if (process.argv[2] === 'express') {
  const described = require('express')();
  auth.on(described).get('/me', operation({ summary: 'Me' }), (_req, res) => res.end());
  const { paths } = toOpenApi(described, { info: { title: 'Check', version: '1' } });
  assert.deepEqual(paths['/me'].get.security, [{ apiKey: [] }]);
}

const server = app.listen(0, '127.0.0.1');
await once(server, 'listening');
const origin = `http://127.0.0.1:${server.address().port}`;
assert.equal((await api(`${origin}/books`)).status, 200);
assert.equal((await api(`${origin}/me`)).status, 401);
server.close();
console.log(`It runs on ${process.argv[2]}.`);
