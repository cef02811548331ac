import { Chain, fromExpress } from 'chainware';
import {
  beforeHeaders,
  cache,
  classic,
  concurrencyLimit,
  holdResponse,
  recover,
  timeout,
} from 'chainware/wrappers';
import compression from 'compression';
import { once } from 'node:events';
import http2 from 'node:http2';
import { gunzipSync } from 'node:zlib';
import { afterTest } from '../helpers/cleanup';
import { listen } from '../helpers/hosts';
import { nextWarning } from '../helpers/process';
import { latch, until } from '../helpers/wait';
import { boom, explode, ok, recorder, reply } from '../helpers/wrappers';

/** Serves `listener` through Node's compatibility API, and opens one session to it. */
async function connect(listener) {
  const session = http2.connect((await listen(http2.createServer(listener))).url);
  afterTest(() => session.destroy());
  const open = (path = '/', method = 'GET') =>
    session
      .request({ ':path': path, ':method': method, 'accept-encoding': 'gzip' })
      .on('error', () => {});
  const get = async (path) => {
    const stream = open(path);
    const [headers] = await once(stream, 'response');
    const bytes = Buffer.concat(await stream.toArray());
    return { ...headers, body: `${headers['content-encoding'] ? gunzipSync(bytes) : bytes}` };
  };
  return { open, get };
}

const hold = (next) => (req, res) => holdResponse(res, () => next(req, res));

describe('over HTTP/2', () => {
  test('next waits for a reply that comes later', async () => {
    const { tag, expectEvents } = recorder();
    const later = (_req, res) => void setImmediate(reply, res, 201, 'ok');
    const { get } = await connect(new Chain(tag('a')).then(later));
    expect(await get()).toMatchObject({ ':status': 201, body: 'ok' });
    await expectEvents('a in', 'a out 201');
  });

  test.each(['before', 'after'])(
    'a stream that is cancelled %s next is called resumes the wrappers and frees its slot',
    async (moment) => {
      const { tag, events, expectEvents } = recorder();
      const pause = (next) => async (req, res) => {
        if (req.url === '/never' && moment === 'before') await once(res, 'close');
        await next(req, res);
      };
      const chain = new Chain(tag('a'), pause, concurrencyLimit({ max: 1 }));
      const handler = async (req, res) =>
        req.url === '/' ? ok(req, res) : moment === 'after' && (await once(res, 'close'));
      const { open, get } = await connect(chain.then(handler));
      const stream = open('/never');
      await until(() => events.length > 0);
      stream.close(http2.constants.NGHTTP2_CANCEL);
      await expectEvents('a in', 'a out 200');
      expect(await get()).toMatchObject({ ':status': 200 });
    },
  );

  test('classic answers a failure with problem JSON, and logs it', async () => {
    const logged = latch();
    const { get } = await connect(classic({ log: logged.open }).then(explode));
    const { body, 'x-request-id': requestId } = await get();
    expect(JSON.parse(body)).toMatchObject({ status: 500 });
    expect(await logged).toMatchObject({
      status: 500,
      bytes: body.length,
      aborted: false,
      requestId,
      error: { message: boom.message },
    });
  });

  test('timeout answers 503, and a late write is harmless', async () => {
    let held;
    const { get } = await connect(new Chain(timeout(1)).then((_req, res) => void (held = res)));
    expect(await get()).toMatchObject({ ':status': 503 });
    expect(() => held.writeHead(200, { 'X-Late': '1' }).end('late')).not.toThrow();
  });

  test('a timeout fails the read of a slow upload', async () => {
    const failed = latch();
    const { open } = await connect(
      new Chain(timeout(5)).then((req) => req.toArray().catch(failed.open)),
    );
    const stream = open('/', 'POST');
    stream.write('part');
    expect((await once(stream, 'response'))[0][':status']).toBe(503);
    expect(await failed).toMatchObject({ code: 'ECONNRESET' });
  });

  test('cache stores a reply and serves it', async () => {
    const { get } = await connect(new Chain(cache({ ttlMs: 60_000 })).then(ok));
    expect(await get()).toMatchObject({ 'x-cache': 'MISS', body: 'ok' });
    expect(await get()).toMatchObject({ 'x-cache': 'HIT', body: 'ok' });
  });

  const zip = fromExpress(compression({ threshold: 0, filter: () => true }));

  test.each([
    ['cache, hold, compression', (stored) => [stored, hold, zip]],
    ['compression, hold, cache', (stored) => [zip, hold, stored]],
    ['hold, cache, hold', (stored) => [hold, stored, hold]],
  ])('the body is sent once and whole through %s', async (_order, stack) => {
    const { get } = await connect(new Chain(...stack(cache({ ttlMs: 60_000 }))).then(ok));
    expect([await get(), await get()]).toMatchObject([{ body: 'ok' }, { body: 'ok' }]);
  });

  const hook = (next) => (req, res) => (beforeHeaders(res, explode), next(req, res));

  const cut = (_req, res, next) => void res.write('part', () => next(boom));

  test.each([
    ['with no host', new Chain().then(cut), true],
    ['under recover', new Chain(recover({ onError() {} })).then(cut), false],
    ['in a beforeHeaders hook', new Chain(hook).then(ok), true],
  ])(
    'a failure %s resets the stream, so a cut body never looks whole',
    async (_how, listener, warns) => {
      const stream = (await connect(listener)).open().resume();
      await until(() => stream.closed);
      expect(stream.rstCode).toBe(http2.constants.NGHTTP2_INTERNAL_ERROR);
      if (warns) expect((await nextWarning()).cause).toBe(boom);
    },
  );

  test.each([
    ['with no host', []],
    ['under recover and a hold', [recover(), hold]],
  ])('a refusal %s leaves the status text alone, of which Node would warn', async (_how, above) => {
    const { prototype } = http2.Http2ServerResponse;
    const spies = ['get', 'set'].map((use) => jest.spyOn(prototype, 'statusMessage', use));
    afterTest(() => jest.restoreAllMocks());
    const refuse = (_req, res, next) => {
      if (above.length > 0) res.end('held');
      next(Object.assign(new Error(), { status: 403 }));
    };
    const { get } = await connect(new Chain(...above).then(refuse));
    expect(await get()).toMatchObject({ ':status': 403 });
    expect(spies.flatMap((spy) => spy.mock.calls)).toEqual([]);
  });
});
