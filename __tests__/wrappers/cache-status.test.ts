import { Chain, toExpress } from 'chainware';
import { apiKey, cache, classic } from 'chainware/wrappers';
import { once } from 'node:events';
import { createReadStream, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { pipeline } from 'node:stream/promises';
import { afterTest } from '../helpers/cleanup';
import { expresses, listen, serve } from '../helpers/hosts';
import { latch, until } from '../helpers/wait';

const ttlMs = 60_000;

describe.each(expresses)('on %s', (_name, express) => {
  function counting(...wrappers) {
    let count = 0;
    return serve(
      express,
      new Chain(...wrappers).then((_req, res) => res.json(++count)),
    );
  }

  test('Postman-Token does not pass the cache by', async () => {
    const site = await counting(cache({ ttlMs }));
    await site
      .get('/')
      .set('Postman-Token', 'a')
      .expect('1')
      .expect('Cache-Status', 'chainware; fwd=miss');
    await site
      .get('/')
      .set('Postman-Token', 'b')
      .expect('1')
      .expect('Cache-Status', 'chainware; hit');
  });

  test.each(['Authentication', 'X-Authentication', 'x-authenticated-as', 'X_Authn', 'Cookie'])(
    '%s does, and Cache-Status names it without its value',
    async (name) => {
      const site = await counting(cache({ ttlMs }));
      const status = `chainware; fwd=bypass; detail="no key: the request has the header ${name.toLowerCase()}"`;
      await site.get('/').set(name, 'first').expect('1').expect('Cache-Status', status);
      await site.get('/').set(name, 'second').expect('2');
    },
  );

  test('Cache-Status gives every other reason', async () => {
    const site = await counting(cache({ ttlMs }));
    await site.post('/').expect('Cache-Status', 'chainware; fwd=method');
    await site
      .get('/')
      .set('Range', 'bytes=0-1')
      .expect('Cache-Status', /bypass.*range/);
    await site
      .get('/')
      .set('Cache-Control', 'no-store')
      .expect('Cache-Status', /bypass.*no-store/);
    await (
      await counting(cache({ ttlMs, key() {} }))
    )
      .get('/')
      .expect('Cache-Status', /key gave nothing/);
    const guarded = await counting(apiKey({ verify: () => 1, optional: true }), cache({ ttlMs }));
    await guarded.get('/').expect('Cache-Status', /an auth wrapper has run/);
  });

  test.each([
    ['stalls', () => new Promise(() => {})],
    ['fails', () => Promise.reject(new Error('down'))],
  ])(
    "if one read of a tag %s, that request is passed by and the tag's replies stay",
    async (_how, fault) => {
      const [entries, faults] = [new Map(), []];
      const store = {
        get: (key) => faults.pop()?.() ?? entries.get(key),
        set: (key, value) => entries.set(key, value),
        delete() {},
      };
      const site = await counting(
        cache({ ttlMs, tags: () => 'books', store, storeTimeoutMs: 20, onStoreError() {} }),
      );
      await site.get('/').expect('1');
      await until(() => entries.size === 2);
      faults.push(fault);
      await site
        .get('/')
        .expect('2')
        .expect('Cache-Status', /the store has failed/);
      await site.get('/').expect('1');
    },
  );

  test.each(['sendFile', 'pipeline'])(
    'a conditional request for a large file stops %s at maxEntryBytes',
    async (how) => {
      const folder = mkdtempSync(`${tmpdir()}/chainware-`);
      afterTest(() => rmSync(folder, { recursive: true }));
      const file = `${folder}/large`;
      writeFileSync(file, Buffer.alloc(8e6));
      const [closed, logged] = [latch(), latch()];
      const app = express()
        .use(toExpress(classic({ log: logged.open })))
        .use(
          new Chain(cache({ ttlMs, maxEntryBytes: 100_000 })).then((_req, res) => {
            res.set('ETag', '"same"').on('pipe', (source) =>
              once(source, 'close')
                .finally(() => closed.open(source.bytesRead))
                .catch(() => {}),
            );
            return how === 'sendFile' ? res.sendFile(file) : pipeline(createReadStream(file), res);
          }),
        );
      await (await listen(app)).get('/').set('If-None-Match', '"same"').expect(304);
      expect(await closed).toBeLessThan(500_000);
      expect(await logged).toMatchObject({ status: 304, aborted: false });
      expect(await logged).not.toHaveProperty('error');
    },
  );
});
