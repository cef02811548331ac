/** `npm run bench [dispatch] [scaling] [http]`. docs/performance.md explains the method. */
const assert = require('node:assert/strict');
const { execFileSync, fork } = require('node:child_process');
const { once } = require('node:events');
const os = require('node:os');
const { load } = require('./load');

const ROUNDS = Number(process.env.ROUNDS ?? 15);
const [WARM_UP, REQUESTS] = [20_000, 30_000];

const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];

/** Measures each name once a round, each time in a new process, starting one further on each round. */
async function interleave(names, measure) {
  const results = Object.fromEntries(names.map((name) => [name, []]));
  for (let round = 0; round < ROUNDS; round++) {
    for (const [index] of names.entries()) {
      const name = names[(index + round) % names.length];
      results[name].push(await measure(name));
    }
  }
  return results;
}

function compare(results, unit, ours, theirs, target = Infinity) {
  const ratios = results[ours].map((value, round) => value / results[theirs][round]);
  const [ratio, low, high] = [median(ratios), Math.min(...ratios), Math.max(...ratios)];
  const verdict =
    target === Infinity ? '' : `  target ${target}: ${ratio <= target ? 'met' : 'MISSED'}`;
  const noise = low <= target && target <= high ? ', within noise' : '';
  const cost = (name) => `${name} ${median(results[name]).toFixed(unit === 'ns' ? 0 : 1)} ${unit}`;
  console.log(
    `${cost(ours).padEnd(30)}${cost(theirs).padEnd(30)}${ratio.toFixed(2)} (${low.toFixed(2)}-${high.toFixed(2)})${verdict}${noise}`,
  );
}

const dispatchCost = (name, layers) =>
  Number(execFileSync(process.execPath, [`${__dirname}/dispatch.js`, name, `${layers}`]));

async function dispatch() {
  const rivals = ['express.Route', 'express.Router', 'connect', 'compose-middleware'];
  const ours = ['sync', 'distinct', 'adapted', 'async', 'catching'].map(
    (kind) => `${kind} chainware`,
  );
  const results = await interleave(
    [...ours, 'sync by hand', 'distinct by hand', 'koa-compose', ...rivals],
    (name) => dispatchCost(name, 10),
  );
  const [fastest, ...others] = rivals.sort((a, b) => median(results[a]) - median(results[b]));
  console.log('\nDispatch through ten layers: median ratio (lowest-highest)');
  compare(results, 'ns', 'sync chainware', 'sync by hand', 1.5);
  compare(results, 'ns', 'distinct chainware', 'distinct by hand');
  compare(results, 'ns', 'adapted chainware', fastest, 0.5);
  for (const rival of others) compare(results, 'ns', 'adapted chainware', rival);
  compare(results, 'ns', 'async chainware', 'koa-compose', 1);
  compare(results, 'ns', 'catching chainware', 'koa-compose');
}

async function scaling() {
  const sizes = [10, 100, 1000];
  console.log(
    `\nNanoseconds for each layer, at ${sizes.join(', ')} layers: median (lowest-highest)`,
  );
  for (const name of [
    'build',
    'sync chainware',
    'adapted chainware',
    'async chainware',
    'catching chainware',
  ]) {
    const results = await interleave(sizes, (size) => dispatchCost(name, size) / size);
    const cell = (all) =>
      `${median(all).toFixed(0)} (${Math.min(...all).toFixed(0)}-${Math.max(...all).toFixed(0)})`;
    console.log(name.padEnd(22) + sizes.map((size) => cell(results[size]).padEnd(20)).join(''));
  }
}

async function serverCost(name) {
  const server = fork(`${__dirname}/server.js`, [name], { env: { NODE_ENV: 'production' } });
  try {
    const [port] = await once(server, 'message');
    const counters = async () => (server.send('?'), (await once(server, 'message'))[0]);
    const logs = name === 'classic' || name === 'morgan';
    const expected = logs
      ? /^HTTP\/1.1 200[^]*X-Request-Id[^]*number 19/
      : /^HTTP\/1.1 200[^]*number 19/;
    await load(port, WARM_UP, expected);
    const before = await counters();
    await load(port, REQUESTS, expected);
    const after = await counters();
    assert.equal(after.handled - before.handled, name.endsWith('cache') ? 0 : REQUESTS);
    assert.equal(after.logged - before.logged, logs ? REQUESTS : 0);
    assert.equal(after.layers - before.layers, name.startsWith('ten') ? 10 * REQUESTS : 0);
    return (after.cpu.user + after.cpu.system - before.cpu.user - before.cpu.system) / REQUESTS;
  } finally {
    server.kill();
  }
}

async function http() {
  const results = await interleave(
    ['express', 'classic', 'morgan', 'cache', 'apicache', 'ten wrappers', 'ten middleware'],
    serverCost,
  );
  console.log("\nThe server's CPU time for each request over HTTP: median ratio (lowest-highest)");
  compare(results, 'µs', 'classic', 'morgan', 1);
  compare(results, 'µs', 'cache', 'apicache', 1);
  compare(results, 'µs', 'classic', 'express');
  compare(results, 'µs', 'ten wrappers', 'ten middleware');
}

async function main() {
  const parts = { dispatch, scaling, http };
  const chosen = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(parts);
  assert(
    chosen.every((name) => Object.hasOwn(parts, name)),
    `Choose from: ${Object.keys(parts).join(', ')}.`,
  );
  assert(Number.isInteger(ROUNDS) && ROUNDS > 0, 'ROUNDS must be a whole number.');
  console.log(
    `Node ${process.version}, ${os.availableParallelism()} cores of ${os.cpus()[0]?.model}, ${ROUNDS} rounds`,
  );
  for (const name of chosen) await parts[name]();
}

main().catch((error) => {
  console.error(error);
  process.exitCode = 1;
});
