/** Outgoing calls over loopback: the client's CPU time for each. */
const { once } = require('node:events');
const { createServer } = require('node:http');
const { compare, interleave, start } = require('./compare');

const CALLS = 1000;
const books = JSON.stringify(
  Array.from({ length: 20 }, (_, id) => ({ id, title: `Book number ${id}` })),
);

exports.client = async () => {
  const server = createServer({ keepAliveTimeout: 600_000 }, (req, res) =>
    res.end(req.headers.authorization === 'Bearer good' ? books : '[]'),
  );
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const results = await interleave(['fetch', 'chainware', 'ky'], async (name) => {
    const url = `http://127.0.0.1:${server.address().port}`;
    const { ask, stop } = await start(`${__dirname}/caller.js`, [name, url]);
    await ask(CALLS * 4);
    return { measure: () => ask(CALLS), stop };
  }).finally(() => server.close());
  console.log('\nA call with a log, a token, retry and a timeout: median ratio (lowest-highest)');
  compare(results, 'chainware', 'ky', 1);
  compare(results, 'chainware', 'fetch');
  compare(results, 'ky', 'fetch');
};
