/** Outgoing calls over loopback: the client's CPU time for each. */
const assert = require('node:assert/strict');
const { once } = require('node:events');
const { createServer } = require('node:http');
const { compare, interleave, start } = require('./compare');

const CALLS = 1000;
const books = JSON.stringify(
  Array.from({ length: 20 }, (_, id) => ({ id, title: `Book number ${id}` })),
);

/** Gives the costs, and how many requests reached the server. */
async function run(kind, names) {
  let served = 0;
  const server = createServer({ keepAliveTimeout: 600_000 }, (req, res) => {
    served += 1;
    if (kind === 'hit') res.setHeader('Cache-Control', 'max-age=3600');
    req
      .resume()
      .on('end', () =>
        res.end(kind === 'hit' || req.headers.authorization === 'Bearer good' ? books : '[]'),
      );
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const url = `http://127.0.0.1:${server.address().port}`;
  const results = await interleave(names, async (name) => {
    const { ask, stop } = await start(`${__dirname}/caller.js`, [name, url, kind]);
    await ask(CALLS * 4);
    return { measure: () => ask(CALLS), stop };
  }).finally(() => server.close());
  return { results, served };
}

exports.client = async () => {
  for (const kind of ['get', 'post']) {
    const { results } = await run(kind, ['fetch', 'chainware', 'ky']);
    console.log(
      `\nA ${kind} with a log, a token, retry and a timeout: median ratio (lowest-highest)`,
    );
    compare(results, 'chainware', 'ky', 1);
    compare(results, 'chainware', 'fetch');
    compare(results, 'ky', 'fetch');
  }
  const caches = ["chainware's cache", "undici's cache"];
  const { results, served } = await run('hit', caches);
  assert(served < CALLS, 'The calls were not hits.');
  console.log('\nA cache hit');
  compare(results, ...caches);
};
