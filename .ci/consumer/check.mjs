import assert from 'node:assert/strict';
import { once } from 'node:events';
import { createRequire } from 'node:module';
import { Chain, fromExpress } from 'chainware';

const require = createRequire(import.meta.url);
assert.equal(require('chainware').Chain, Chain, 'import and require share one copy');
const foreign = Object.keys(require.cache).filter((file) => !file.includes('/chainware/dist/'));
assert.deepEqual(foreign, [], 'the core entry loads no other package');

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

const server = app.listen(0, '127.0.0.1');
await once(server, 'listening');
const origin = `http://127.0.0.1:${server.address().port}`;
assert.equal((await api(`${origin}/books`)).status, 200);
assert.equal((await api(`${origin}/me`)).status, 401);
server.close();
console.log(`It runs on ${process.argv[2]}.`);
