/** `node --expose-gc bench/soak-server.js [requests]`: the full stock stack under hang-ups, timeouts and failures, on loopback. */
const { bubbleErrors, Chain, fromExpress, toExpress } = require('chainware');
const stock = require('chainware/wrappers');
const compression = require('compression');
const express = require('express');
const assert = require('node:assert/strict');
const { once } = require('node:events');
const http = require('node:http');
const { Readable } = require('node:stream');
const { pipeline } = require('node:stream/promises');
const { setImmediate: turn, setTimeout: sleep } = require('node:timers/promises');

const TOTAL = Number(process.argv[2] ?? 200_000);
const [CLIENTS, SLOTS, QUEUE, SAMPLES] = [48, 24, 20, 10];
const [REQUEST_LIMIT_MS, RUN_LIMIT_MS] = [10_000, 20 * 60_000];
const MAX_HEAP_GROWTH = 2e6;
/** Node 24 has the last of these codes for a pipeline that begins after the loss. */
const LOST_CONNECTION = /^(ECONNRESET|ERR_STREAM_(PREMATURE_CLOSE|UNABLE_TO_PIPE))$/;

const count = { entered: 0, resumed: 0, logged: 0, acquired: 0, released: 0 };
const troubles = [];
const parked = [];
const polls = new Set();
process.on('unhandledRejection', (error) => troubles.push(`unhandled rejection: ${error}`));
process.on('warning', (warning) => troubles.push(`warning: ${warning.message}`));

const whenCutOff = ({ abortSignal }, run) =>
  abortSignal.aborted ? run() : abortSignal.addEventListener('abort', run);

const cutOff = (req) => new Promise((go) => whenCutOff(req, go));

/** It never ends its response. */
function poll(_req, res) {
  polls.add(res);
  if (res.closed) polls.delete(res.end());
  else res.on('close', () => polls.delete(res));
}

function write(req, res) {
  if (req.tx.released) troubles.push(`${req.originalUrl} was released while it was at work`);
  res.json({});
}

/** Where a handler may sit under a chain. */
const routerOf = (handler) => express.Router().all('/', handler);
const layouts = {
  direct: (chain, handler) => chain.thenFunc(handler),
  router: (chain, handler) => chain.then(routerOf(handler)),
  nested: (chain, handler) => chain.then(express.Router().use(routerOf(handler))),
  subApp: (chain, handler) => chain.then(express().all('/', handler)),
  after: (chain, handler) => [toExpress(chain), routerOf(handler), bubbleErrors()],
};

/** What each kind of request does, and the results that its client may see besides a 429. */
const kinds = {
  quick: [[200], (_req, res) => res.json({})],
  callback: [[200], (_req, res) => void setImmediate(() => res.send('x'.repeat(2000)))],
  cached: [[200], (_req, res) => turn().then(() => res.send('x'.repeat(500)))],
  commit: [[201], (_req, res) => res.status(201).json({})],
  failedCommit: [[500], (req, res) => res.status(201).json((req.tx.doomed = true))],
  throws: [[500], () => assert.fail('planned')],
  rejects: [[500], () => turn().then(() => assert.fail('planned'))],
  cut: [['broken'], (_req, res) => turn(res.write('part')).then(() => assert.fail('planned'))],
  late: [
    [503],
    (req, res) =>
      cutOff(req)
        .then(turn)
        .then(() => write(req, res)),
  ],
  upload: [[200], (req, res) => req.toArray().then(() => write(req, res))],
  lateUpload: [[503], (req, res) => req.toArray().then(() => write(req, res))],
  hangUpUpload: [['hung up'], (req, res) => req.toArray().then(() => write(req, res))],
  pipe: [[200], (_req, res) => pipeline(Readable.from(['a', 'b']), res)],
  latePipe: [[503], (req, res) => cutOff(req).then(() => pipeline(Readable.from(['a']), res))],
  hangUpPipe: [['hung up'], (_req, res) => pipeline(new Readable({ read() {} }), res)],
  latePoll: [[503], poll],
  hangUpPoll: [['hung up'], poll],
  stranger: [[401]],
  hangUp: [['hung up'], (req, res) => void whenCutOff(req, () => setImmediate(write, req, res))],
  hangUpStream: [['hung up'], (_req, res) => void res.type('text/event-stream').flushHeaders()],
  hangUpHeld: [['hung up', 200], (_req, res) => sleep(3).then(() => res.json({}))],
};

function createApp() {
  const watch = (next) => async (req, res) => {
    count.entered += 1;
    await next(req, res);
    count.resumed += 1;
  };
  const stack = new Chain(watch).extend(stock.classic({ log: () => (count.logged += 1) })).append(
    stock.timeout((req) => (req.query.kind?.startsWith('late') ? 10 : REQUEST_LIMIT_MS * 2)),
    fromExpress(compression()),
    stock.setHeaders({ 'X-Shop': 'books' }),
    stock.allowMethods('GET', 'POST'),
    stock.requireContentType('json'),
    stock.apiKey({ verify: async (key) => key === 'good' && { id: 1 } }),
    stock.authorize(Boolean),
    stock.cache({
      ttlMs: 50,
      maxBytes: 100_000,
      key: (req) => (req.query.kind === 'cached' ? req.user.id : undefined),
    }),
    stock.concurrencyLimit({ max: SLOTS, queue: QUEUE }),
  );
  const transaction = (holdResponse) =>
    stock.resource('tx', {
      acquire: async () => ({ id: (count.acquired += 1) }),
      async release(tx, { ok }) {
        count.released += 1;
        tx.released = true;
        if (ok && tx.doomed) assert.fail('planned');
      },
      holdResponse,
    });
  const app = express().use(
    '/park',
    stack.then((_req, res) => void parked.push(res)),
  );
  for (const [kind, [, handler = () => assert.fail('admitted')]] of Object.entries(kinds)) {
    // A long poll gives up a slot when it hears of the hang-up, but not a transaction.
    const chain = /Poll/.test(kind)
      ? stack
      : stack.append(transaction(/commit|Held|late/i.test(kind)));
    for (const [layout, mount] of Object.entries(layouts)) {
      app.use(`/${kind}/${layout}`, mount(chain, handler));
    }
  }
  // As in plain Express, a plain route's error for a lost connection goes to the app's handlers.
  return app.use((error, _req, _res, _next) => {
    if (!LOST_CONNECTION.test(error.code)) troubles.push(`error: ${error}`);
  });
}

function send(options, kind, n) {
  return new Promise((resolve) => {
    const headers = {
      'x-api-key': kind === 'stranger' ? 'bad' : 'good',
      'accept-encoding': 'gzip',
      'content-type': 'application/json',
    };
    const layout = Object.keys(layouts)[n % Object.keys(layouts).length];
    const isUpload = /upload/i.test(kind);
    const req = http.request({
      ...options,
      method: isUpload ? 'POST' : 'GET',
      path: `/${kind}/${layout}?kind=${kind}&n=${n % 997}`,
      headers,
    });
    if (isUpload) req.write('{');
    if (!isUpload || kind === 'upload') req.end();
    else req.on('response', (res) => res.on('end', () => req.destroy()));
    const hangsUp = kind.startsWith('hangUp');
    const timer = setTimeout(
      () => (end(hangsUp ? 'hung up' : 'HUNG'), req.destroy()),
      hangsUp ? 1 + (n % 20) : REQUEST_LIMIT_MS,
    );
    const end = (result) => (clearTimeout(timer), resolve(result));
    req.on('error', () => end('broken'));
    req.on('response', (res) =>
      res
        .on('error', () => end('broken'))
        .on('end', () => end(res.statusCode))
        .resume(),
    );
  });
}

async function until(what, test) {
  for (const deadline = Date.now() + REQUEST_LIMIT_MS; !test(); await sleep(5)) {
    assert(Date.now() < deadline, `${what}: ${JSON.stringify(count)}`);
  }
}

async function main() {
  assert(
    Number.isInteger(TOTAL) && TOTAL >= SAMPLES && TOTAL <= 5e6,
    'Give a number of requests from 10 to 5,000,000.',
  );
  setTimeout(() => assert.fail('The soak ran out of time.'), RUN_LIMIT_MS).unref();
  const server = http
    .createServer({ keepAliveTimeout: RUN_LIMIT_MS }, createApp())
    .listen(0, '127.0.0.1');
  await once(server, 'listening');
  const options = {
    host: '127.0.0.1',
    port: server.address().port,
    agent: new http.Agent({ keepAlive: true }),
  };
  const names = Object.keys(kinds);
  const [results, heap] = [{}, []];

  let sent = 0;
  for (let sample = 1; sample <= SAMPLES; sample++) {
    const client = async () => {
      while (sent < (TOTAL * sample) / SAMPLES) {
        const n = sent++;
        const kind = names[n % names.length];
        const result = await send(options, kind, n);
        results[result] = (results[result] ?? 0) + 1;
        if (result !== 429 && !kinds[kind][0].includes(result))
          troubles.push(`${kind} gave ${result}`);
      }
    };
    await Promise.all(Array.from({ length: CLIENTS }, client));
    await sleep(50);
    await until(
      'A request hung',
      () => count.resumed === count.entered && count.logged === count.entered,
    );
    await until('A resource was not released', () => count.released === count.acquired);
    await until('A long poll was not told', () => polls.size === 0);
    assert.deepEqual(troubles.slice(0, 10), []);
    global.gc();
    heap.push(process.memoryUsage().heapUsed);
  }
  console.log(`${sent} requests:`, results, count);

  // If a slot had leaked, these could not all run at once.
  const parking = Array.from({ length: SLOTS }, (_, n) => send(options, 'park', n));
  await until('A slot leaked', () => parked.length === SLOTS);
  for (const res of parked) res.end();
  await Promise.all(parking);

  console.log(
    `Heap after each tenth, in MB: ${heap.map((bytes) => (bytes / 1e6).toFixed(1)).join(' ')}`,
  );
  const [, ...warm] = heap;
  assert(Math.max(...warm) - warm[0] < MAX_HEAP_GROWTH, 'The heap grew after warm-up.');
  console.log('No hung request, no unhandled rejection, every slot and resource released.');
}

main().then(
  () => process.exit(0),
  (error) => {
    console.error(error);
    process.exit(1);
  },
);
