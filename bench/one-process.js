/** The second method: contenders share a process, as an app's routes do, and there is no network. */
const { compare, ROUNDS, start } = require('./compare');

const [WARM_UP, WINDOWS] = [20, 50];
const PAIRS = [
  ['adapted', 'middleware', 1.12],
  ['catching wrappers', 'on-finished', 1.1],
  ['synchronous wrappers', 'middleware'],
  ['stock stack', 'morgan stack', 1.4],
  ['stock stack, pino', 'pino-http stack', 1.25],
];
const repliesOf = (count) => [[`replies, ${count} rows`, `parse, ${count} rows`, 1.3]];
const GROUPS = ['10', '1,000'].map((count) => [`group, ${count} routes`, `use, ${count} routes`]);

/** `share` sorts the contenders into the lists that one process each serves. */
const table = (title, pairs, share, env) => async () => {
  const all = [...new Set(pairs.flatMap(([ours, theirs]) => [ours, theirs]))];
  const results = Object.fromEntries(all.map((name) => [name, []]));
  for (let round = 0; round < ROUNDS; round++) {
    // Each round has another order, so that no contender is always served first.
    all.push(all.shift());
    const groups = share(round % 2 ? all.toReversed() : all);
    const open = (names) =>
      start(`${__dirname}/in-memory.js`, names, {
        BOOKS: 1,

        ...env,
      });
    const processes = await Promise.all(groups.map(open));
    const turns = groups.flatMap((names, at) => names.map((name) => [name, processes[at], []]));
    for (let window = 0; window < WARM_UP + WINDOWS; window++) {
      for (const [name, { ask }, costs] of turns) costs.push(await ask(name));
      turns.push(turns.shift());
    }
    for (const { stop } of processes) stop();
    for (const [name, , costs] of turns) results[name].push(costs.slice(WARM_UP));
  }
  console.log(`\n${title}: median ratio (lowest-highest)`);
  for (const pair of pairs) compare(results, ...pair);
};

const inOne = (names) => [names];

exports.together = table('In memory, all in one process', PAIRS, inOne);
exports.apart = table('In memory, each in its own process', PAIRS, (names) =>
  names.map((name) => [name]),
);
exports.group = table('group beside use, in one process', GROUPS, inOne);
exports.replies = async () => {
  await table('replies beside schema.parse, in one process', repliesOf('20'), inOne)();
  await table('The same with more rows', repliesOf('2,000'), inOne, { WINDOW: 5 })();
};
