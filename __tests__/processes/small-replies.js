/** Fills a default store with small replies, and prints the memory that they take over `maxBytes`. */
const { Chain } = require('chainware');
const { cache } = require('chainware/wrappers');
const express = require('express');
const { load } = require('../../bench/load');

const maxBytes = 8e6;
let [turn, caching] = [0, false];

function handler(_req, res) {
  for (let n = 0; n < Number(process.argv[2]); n++) res.set(`X-Header-${n}`, `value ${turn}`);
  res.json([turn]);
}

function memory() {
  for (let pass = 0; pass < 3; pass++) global.gc();
  const { heapUsed, arrayBuffers } = process.memoryUsage();
  return heapUsed + arrayBuffers;
}

const chain = new Chain(
  cache({ ttlMs: 60_000, maxBytes, key: () => (caching ? ++turn : undefined) }),
);
const server = express()
  .use(chain.then(handler))
  .listen(0, '127.0.0.1', async () => {
    await load(server.address().port, 2000, /200/);
    const before = memory();
    caching = true;
    await load(server.address().port, 20_000, /MISS/);
    console.log(`ratio ${(memory() - before) / maxBytes}`);
    server.close();
  });
