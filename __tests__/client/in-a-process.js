/** The cases of long-running.test.ts that need the collector, or a process with no hooks on. */
const stock = require('chainware/client');
const { executionAsyncId } = require('node:async_hooks');
const { once } = require('node:events');
const http = require('node:http');
const { setTimeout: sleep } = require('node:timers/promises');

const client = (...interceptors) => new stock.ClientChain(...interceptors).then(fetch);

async function collect() {
  for (let pass = 0; pass < 5; pass++) await sleep(10, global.gc());
}

/** Gives the body alone, so that its Response can be collected. */
async function readOneChunk(sent) {
  const { body } = await sent;
  const reader = body.getReader();
  const { value } = await reader.read();
  reader.releaseLock();
  return [body, value.length];
}

const cases = {
  async collected(origin) {
    const sizes = [];
    for (const each of [
      stock.timeout(60_000),
      stock.throttle({ concurrency: 1 }),
      stock.cache({ maxEntryBytes: 1000 }),
    ]) {
      let [body, size] = await readOneChunk(client(each)(origin));
      await collect();
      for await (const chunk of body) size += chunk.length;
      sizes.push(size);
    }
    return sizes.join(' ');
  },
  async dropped(origin, server) {
    let state = 'open';
    server.on('request', (_req, res) => res.on('close', () => (state = 'closed')));
    await readOneChunk(client(stock.idleTimeout(60_000))(`${origin}/endless`)).then(() => {});
    for (let pass = 0; pass < 50 && state === 'open'; pass++) await collect();
    return state;
  },
  async aborted(origin) {
    const controller = new AbortController();
    const send = client(stock.userAgent('a'), stock.retry(), stock.setHeaders({ a: 'b' }));
    const [body] = await readOneChunk(send(`${origin}/endless`, { signal: controller.signal }));
    await collect();
    controller.abort();
    return body.pipeTo(new WritableStream()).catch(({ name }) => name);
  },
  async hooks(origin) {
    const mine = stock.intercept(({ proceed }) => proceed());
    const auth = stock.bearerAuth({ origin, token: () => 'a', refresh() {} });
    await (await client(auth, stock.retry(), stock.timeout(60_000))(origin)).arrayBuffer();
    await (await client(stock.retry(), mine)(origin)).arrayBuffer();
    await sleep(1);
    // Only with the hooks on does each promise have an id of its own.
    const idOfPromise = () => Promise.resolve().then(executionAsyncId);
    return (await idOfPromise()) === (await idOfPromise()) ? 'off' : 'on';
  },
};

const server = http.createServer((req, res) => {
  res.setHeader('Cache-Control', 'max-age=60').write(Buffer.alloc(500_000));
  if (req.url === '/') res.end();
});
once(server.listen(0, '127.0.0.1'), 'listening').then(async () => {
  console.log(await cases[process.argv[2]](`http://127.0.0.1:${server.address().port}`, server));
  process.exit();
});
