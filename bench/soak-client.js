/** `node --expose-gc bench/soak-client.js [calls]`: every stock interceptor and one long-lived signal, on loopback. */
const stock = require('chainware/client');
const assert = require('node:assert/strict');
const { getEventListeners, once } = require('node:events');
const http = require('node:http');
const { setTimeout: sleep } = require('node:timers/promises');

const TOTAL = Number(process.argv[2] ?? 100_000);
const [CALLERS, SLOTS, SAMPLES] = [16, 8, 10];
const RUN_LIMIT_MS = 20 * 60_000;
const MAX_HEAP_GROWTH = 3e6;
/** More than all the buffers between the socket and the caller. */
const LARGE = Buffer.alloc(600_000);

const troubles = [];
process.on('unhandledRejection', (error) => troubles.push(`unhandled rejection: ${error}`));
process.on('warning', (warning) => troubles.push(`warning: ${warning.message}`));

const count = { refreshes: 0, retries: 0, logged: 0 };
const session = { token: 0 };
const [parked, onStall] = [[], new Map()];

function answer(req, res) {
  const { pathname, searchParams } = new URL(req.url, 'http://localhost');
  const isFirst = (name) => !onStall.delete(name) && onStall.set(name, null);
  const id = searchParams.get('id');
  if (pathname === '/park') return parked.push(res);
  if (pathname === '/aborted') return onStall.get(id)();
  if (pathname === '/retried' && isFirst(id)) return res.writeHead(503).end('busy');
  if (pathname === '/refreshed' && isFirst(id)) return res.writeHead(401).end('stale');
  if (pathname === '/redirected') return res.writeHead(307, { Location: '/read' }).end();
  if (pathname === '/cached')
    return res.writeHead(200, { 'Cache-Control': 'public, max-age=1' }).end('ok');
  return res.end(searchParams.has('large') ? LARGE : 'ok');
}

const whole = async (response) => assert.equal(await response.text(), 'ok');
const put = { method: 'PUT', body: 'book' };

/** Each makes one call with `send(query, init)`, and does something with the body. */
const kinds = {
  read: (send) => send().then(whole),
  cached: (send, n) => send(`page=${n % 500}`).then(whole),
  retried: (send, n) => send(`id=${n}`, put).then(whole),
  refreshed: (send, n) => send(`id=${n}`).then(whole),
  redirected: (send) => send('', put).then(whole),
  ignored: (send) => send(),
  ignoredLarge: (send) => send('large'),
  cancelled: async (send) => (await send('large')).body.cancel(),
  async halfRead(send, n) {
    const reader = (await send('large')).body.getReader();
    await reader.read();
    // One that is dropped keeps its slot until it is collected, so most are cancelled.
    if (n % 1000 >= 10) await reader.cancel();
  },
  async aborted(send, n) {
    const controller = new AbortController();
    onStall.set(`${n}`, () => controller.abort());
    await assert.rejects(send(`id=${n}`, { signal: controller.signal }), { name: 'AbortError' });
    onStall.delete(`${n}`);
  },
};

const createClient = (origin) =>
  new stock.ClientChain(
    stock.logger({ log: () => (count.logged += 1) }),
    stock.userAgent('soak'),
    stock.setHeaders({ 'X-Shop': 'books' }),
    stock.defaultHeaders({ Accept: '*/*' }),
    stock.intercept(({ proceed }) => proceed()),
    stock.basicAuth({ origin, username: 'shop', password: 'secret' }),
    stock.apiKey({ origin, key: 'key' }),
    stock.bearerAuth({
      origin,
      token: async () => `token-${session.token}`,
      refresh: () => void ((count.refreshes += 1), (session.token = (session.token + 1) % 2)),
    }),
    stock.cache({ maxBytes: 200_000 }),
    stock.compress(),
    stock.retry({ baseDelayMs: 0, onRetry: () => (count.retries += 1) }),
    stock.throttle({ concurrency: SLOTS }),
    stock.roundRobin([origin]),
    // Neither may be what frees a dropped body.
    stock.timeout(RUN_LIMIT_MS),
    stock.idleTimeout(RUN_LIMIT_MS),
  ).then(fetch);

/** A dropped body is freed a layer at a time, so this collects until `test` holds. */
async function collectUntil(what, test) {
  for (let pass = 0; pass < 3 || !test(); pass++) {
    assert(pass < 200, what);
    global.gc();
    await sleep(10);
  }
}

async function main() {
  assert(
    Number.isInteger(TOTAL) && TOTAL >= 100 && TOTAL <= 5e6,
    'Give a number of calls from 100 to 5,000,000.',
  );
  setTimeout(() => assert.fail('The soak ran out of time.'), RUN_LIMIT_MS).unref();
  const server = http.createServer({ keepAliveTimeout: RUN_LIMIT_MS }, (req, res) =>
    req.resume().on('end', () => answer(req, res)),
  );
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const origin = `http://127.0.0.1:${server.address().port}`;
  const client = createClient(origin);
  const { signal } = new AbortController();
  const names = Object.keys(kinds);
  const heap = [];

  let made = 0;
  for (let sample = 1; sample <= SAMPLES; sample++) {
    const caller = async () => {
      while (made < (TOTAL * sample) / SAMPLES) {
        const n = made++;
        const kind = names[n % names.length];
        await kinds[kind](
          (query = `n=${n}`, init) => client(`${origin}/${kind}?${query}`, { signal, ...init }),
          n,
        );
      }
    };
    await Promise.all(Array.from({ length: CALLERS }, caller));
    await collectUntil(
      'A listener was left on the signal.',
      () => getEventListeners(signal, 'abort').length === 0,
    );
    // Idle connections are no leak, and their number varies.
    server.closeIdleConnections();
    await sleep(50);
    await collectUntil('', () => true);
    assert.deepEqual(troubles.slice(0, 10), []);
    heap.push(process.memoryUsage().heapUsed);
  }
  console.log(`${made} calls:`, count);

  // If a slot had leaked, these could not all be under way at once.
  const parking = Array.from({ length: SLOTS }, (_, n) => client(`${origin}/park?${n}`));
  await collectUntil('A slot leaked.', () => parked.length === SLOTS);
  for (const res of parked) res.end();
  await Promise.all(parking);

  console.log(
    `Heap after each tenth, in MB: ${heap.map((bytes) => (bytes / 1e6).toFixed(1)).join(' ')}`,
  );
  const warm = heap.slice(2);
  assert(Math.max(...warm) - warm[0] < MAX_HEAP_GROWTH, 'The heap grew after warm-up.');
  console.log('No listener left on the signal, no warning, every slot free.');
}

main().then(
  () => process.exit(0),
  (error) => {
    console.error(error);
    process.exit(1);
  },
);
