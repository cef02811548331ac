/** `npm run bench [part ...]`. docs/performance.md explains the method. */
const assert = require('node:assert/strict');
const os = require('node:os');
const { ROUNDS } = require('./compare');

const parts = {
  ...require('./requests'),
  ...require('./one-process'),
  ...require('./calls'),
  ...require('./types'),
  ...require('./audit'),
};

async function main() {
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
