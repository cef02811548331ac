/** Whole Express 5 requests over loopback: the server's CPU time for each. */
const assert = require('node:assert/strict');
const { compare, interleave, median, spread, start } = require('./compare');
const { load } = require('./load');

/** Warms a server up, and checks in each batch that it did all that its name promises. */
async function open(name, layers = 10, size = 2000) {
  const { greeting, ask, stop } = await start(`${__dirname}/server.js`, [name], { LAYERS: layers });
  const { port, each } = greeting;
  const send = (total) => load(port, total, /^HTTP\/1.1 200[^]*number 19/);
  await send(size * 5);
  async function measure() {
    const before = await ask('counters');
    await send(size);
    const after = await ask('counters');
    for (const [counter, count] of Object.entries(each)) {
      assert.equal(after[counter] - before[counter], count * size, `${name}: ${counter}`);
    }
    return (after.cpu - before.cpu) / size;
  }
  return { measure, stop };
}

/** Each pair is ours, theirs and a goal for the ratio. */
const table = (title, pairs) => async () => {
  const results = await interleave([...new Set(pairs.flatMap(([a, b]) => [a, b]))], open);
  console.log(`\n${title}: median ratio (lowest-highest)`);
  for (const pair of pairs) compare(results, ...pair);
};

exports.layers = table('Ten layers', [
  ['adapted', 'middleware', 1.1],
  ['catching wrappers', 'on-finished', 1.15],
  ['synchronous wrappers', 'middleware'],
]);

exports.stock = table('Stock wrappers', [
  ['stock stack', 'morgan stack', 1],
  ['cache', 'apicache', 1],
]);

exports.router = table("The router's channel, at ten plain layers", [
  ['with a resource made', 'middleware'],
]);

exports.tracing = table('The channel, at ten adapted layers', [
  ['adapted', 'channel cut out'],
  ['subscribed', 'adapted'],
  ['spans', 'adapted'],
]);

exports.growth = async () => {
  const sizes = [10, 100, 1000];
  console.log(
    `\nMicroseconds for a request, at ${sizes.join(', ')} layers: median (lowest-highest)`,
  );
  for (const name of ['synchronous wrappers', 'adapted', 'catching wrappers']) {
    const results = await interleave(sizes, (size) => open(name, size, size < 1000 ? 1000 : 200));
    const cells = sizes.map((size) => spread(results[size].map(median), 0).padEnd(20));
    console.log(name.padEnd(24) + cells.join(''));
  }
};
