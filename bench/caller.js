/** One contender's client: `<name> <origin> <get|post|hit>`. Asked for a number of calls, it gives its CPU time for each. */
const { bearerAuth, cache, ClientChain, logger, retry, timeout } = require('chainware/client');
const assert = require('node:assert/strict');

const AT_ONCE = 8;
const [name, origin, kind] = process.argv.slice(2);
const session = { token: 'good' };
let logged = 0;
const log = (entry) => void (logged += JSON.stringify(entry).length > 0 ? 1 : 0);

const contenders = {
  fetch: () => (url, init) =>
    fetch(url, {
      ...init,
      headers: { ...init?.headers, authorization: `Bearer ${session.token}` },
    }),
  "chainware's cache": () => new ClientChain(cache()).then(fetch),
  "undici's cache"() {
    const { Agent, interceptors } = require('undici7');
    const dispatcher = new Agent().compose(interceptors.cache());
    return (url) => fetch(url, { dispatcher });
  },
  chainware: () =>
    new ClientChain(
      logger({ log }),
      bearerAuth({ origin, token: () => session.token }),
      retry(),
      timeout(5000),
    ).then(fetch),
  async ky() {
    const started = new WeakMap();
    const before = (request) => {
      started.set(request, performance.now());
      request.headers.set('authorization', `Bearer ${session.token}`);
    };
    const after = (request, _options, { status }) =>
      log({
        method: request.method,
        url: request.url,
        status,
        durationMs: performance.now() - started.get(request),
      });
    const { default: ky } = await import('ky');
    return ky.create({
      retry: 2,
      timeout: 5000,
      hooks: { beforeRequest: [before], afterResponse: [after] },
    });
  },
};

const post = {
  method: 'POST',
  headers: { 'content-type': 'application/json' },
  body: JSON.stringify({ title: 'Emma', shelf: 'fiction' }),
};

async function measure(send, calls) {
  let left = calls;
  const caller = async () => {
    while (left-- > 0)
      assert.equal(
        (await (await send(`${origin}/${kind}`, kind === 'post' ? post : undefined)).json()).length,
        20,
      );
  };
  const [before, loggedBefore] = [process.cpuUsage(), logged];
  await Promise.all(Array.from({ length: AT_ONCE }, caller));
  const { user, system } = process.cpuUsage(before);
  assert.equal(logged - loggedBefore, ['chainware', 'ky'].includes(name) ? calls : 0);
  return (user + system) / calls;
}

Promise.resolve(contenders[name]()).then((send) => {
  process.on('message', async (calls) => process.send(await measure(send, calls)));
  process.on('disconnect', () => process.exit());
  process.send('ready');
});
