/** One of the app processes of shared.test.ts. */
import { Chain, fromExpress } from 'chainware';
import { cache } from 'chainware/wrappers';
import express from 'express';
import { rateLimit } from 'express-rate-limit';
import { connectRedis } from '../../demo/redis';

void connectRedis(process.env.REDIS_URL).then((shared) => {
  let runs = 0;
  const handler = (_req, res) => res.send(`process ${process.pid}, run ${++runs}`);
  const limiter = rateLimit({ limit: 3, store: shared.rateLimit, passOnStoreError: true });
  const server = express()
    .get('/limited', new Chain(fromExpress(limiter)).then(handler))
    .use(new Chain(cache({ ttlMs: 60_000, store: shared.cache })).then(handler))
    .listen(0, '127.0.0.1', () => console.log(`http://127.0.0.1:${server.address().port}`));
});
