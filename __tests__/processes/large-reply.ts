/** The server of streaming.test.ts. It has a process of its own, so that its memory can be measured. */
import { fromExpress } from 'chainware';
import { cache, classic, holdResponse, timeout } from 'chainware/wrappers';
import compression from 'compression';
import express from 'express';
import { pipeline } from 'node:stream/promises';

const live = () => {
  gc();
  const { heapUsed, arrayBuffers } = process.memoryUsage();
  return heapUsed + arrayBuffers;
};

let growth = 0;

function* body() {
  const before = live();
  for (let i = 1; i <= 4000; i++) {
    if (i % 100 === 0) growth = Math.max(growth, live() - before);
    yield Buffer.alloc(50_000);
  }
}

const chain = classic({
  log: ({ bytes }) => console.log(`logged ${bytes} bytes, grew by ${growth}`),
}).append(
  timeout(60_000),
  fromExpress(compression()),
  cache({ ttlMs: 1000 }),
  (next) => (req, res) => holdResponse(res, () => next(req, res)),
);

const server = express()
  .use(chain.then((_req, res) => pipeline(body(), res)))
  .listen(0, '127.0.0.1', () => console.log(`http://127.0.0.1:${server.address().port}`));
