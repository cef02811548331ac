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
  const tagged = cache({ name: 'tagged', ttlMs: 60_000, tags: () => 'books', store: shared.cache });
  const parked = [];
  const park = (req, res) =>
    req.headers.park ? console.log(`parked ${parked.push(res)}`) : handler(req, res);
  const server = express()
    .get('/tagged', new Chain(tagged).then(park))
    .get('/release', (_req, res) =>
      res.json(parked.splice(0).map((each) => each.send('stale').statusCode)),
    )
    .get('/invalidate', (_req, res) =>
      tagged.invalidate('books').then(
        () => res.end(),
        () => res.sendStatus(503),
      ),
    )
    .get('/limited', new Chain(fromExpress(limiter)).then(handler))
    .use(new Chain(cache({ ttlMs: 60_000, store: shared.cache })).then(handler))
    .listen(0, '127.0.0.1', () => console.log(`http://127.0.0.1:${server.address().port}`));
});
