/** The second method: contenders share a process, as an app's routes do, and there is no network. */
const { compare, ROUNDS, start } = require('./compare');

const [WARM_UP, WINDOWS] = [20, 50];
const PAIRS = [
  ['adapted', 'middleware', 1.1],
  ['catching wrappers', 'on-finished', 1.15],
  ['synchronous wrappers', 'middleware'],
  ['stock stack', 'morgan stack', 1.1],
];
const NAMES = [...new Set(PAIRS.flatMap(([ours, theirs]) => [ours, theirs]))];

/** Each of `groups` is the contenders that one process serves. */
const table = (title, groups) => async () => {
  const results = Object.fromEntries(NAMES.map((name) => [name, []]));
  for (let round = 0; round < ROUNDS; round++) {
    const open = (names) => start(`${__dirname}/in-memory.js`, names, { BOOKS: 1 });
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
  for (const pair of PAIRS) compare(results, ...pair);
};

exports.together = table('In memory, all in one process', [NAMES]);

exports.apart = table(
  'In memory, each in its own process',
  NAMES.map((name) => [name]),
);
