/** What the benchmarks share: processes that take turns, and ratios with their spread. */
const { fork } = require('node:child_process');
const { once } = require('node:events');

const ROUNDS = Number(process.env.ROUNDS ?? 7);
const BATCHES = 7;

const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];

const spread = (values, digits) =>
  `${median(values).toFixed(digits)} (${Math.min(...values).toFixed(digits)}-${Math.max(...values).toFixed(digits)})`;

/** Starts a contender's process. `ask` sends it a message, and gives its answer. */
async function start(file, args, env = {}) {
  const child = fork(file, args, { env: { NODE_ENV: 'production', ...env } });
  const died = once(child, 'exit').then(() => Promise.reject(new Error(`${args} has exited.`)));
  died.catch(() => {});
  const answer = async () => (await Promise.race([once(child, 'message'), died]))[0];
  const ask = (message) => (child.send(message), answer());
  return { greeting: await answer(), ask, stop: () => child.kill() };
}

/**
 * Each round opens every contender anew. They then take turns at short batches, so that other work on
 * the machine falls on all alike. Gives each one's costs, by round and batch.
 */
async function interleave(names, open) {
  const results = Object.fromEntries(names.map((name) => [name, []]));
  for (let round = 0; round < ROUNDS; round++) {
    const contenders = [];
    try {
      for (const name of names) contenders.push({ name, costs: [], ...(await open(name)) });
      for (let batch = 0; batch < BATCHES; batch++) {
        for (const each of contenders) each.costs.push(await each.measure());
        contenders.push(contenders.shift());
      }
    } finally {
      for (const { stop } of contenders) stop();
    }
    for (const { name, costs } of contenders) results[name].push(costs);
  }
  return results;
}

function compare(results, ours, theirs, goal) {
  const ratios = results[ours].map((costs, round) =>
    median(costs.map((cost, batch) => cost / results[theirs][round][batch])),
  );
  const cost = (name) => `${name} ${median(results[name].flat()).toFixed(0)} µs`.padEnd(34);
  const verdict = goal ? `  goal ${goal}: ${median(ratios) <= goal ? 'met' : 'MISSED'}` : '';
  console.log(`${cost(ours)}${cost(theirs)}${spread(ratios, 2)}${verdict}`);
}

module.exports = { ROUNDS, compare, interleave, median, spread, start };
