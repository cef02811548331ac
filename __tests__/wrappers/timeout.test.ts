import { Chain, fromExpress, toExpress, when } from 'chainware';
import { holdResponse, resource, timeout } from 'chainware/wrappers';
import compression from 'compression';
import { once } from 'node:events';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import http from 'node:http';
import { tmpdir } from 'node:os';
import { Readable } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import { afterTest } from '../helpers/cleanup';
import { DEADLINE, manualTimers, timingOut } from '../helpers/cuts';
import { dial, expresses, hosts, listen, serve } from '../helpers/hosts';
import { nextWarning } from '../helpers/process';
import { latch, settle, turn } from '../helpers/wait';
import { boom, explode, ok, recorder, reply } from '../helpers/wrappers';

const never = () => latch();
const holding = (next) => (req, res) =>
  holdResponse(res, async () => {
    await next(req, res);
    await turn();
  });
const gzip = fromExpress(compression({ threshold: 0 }));

describe.each(hosts)('timeout on %s', (_name, host) => {
  test.each([
    ['alone', [timeout(5)]],
    ['under a hold and compression', [gzip, holding, timeout(5)]],
    ['over a hold and compression', [timeout(5), holding, gzip]],
  ])('a late reply is ignored: one 503 and an aborted signal, %s', async (_where, wrappers) => {
    const over = latch();
    const handler = async (req, res) => {
      const late = () => {
        res.statusCode = 200;
        res.setHeader('Content-Type', 'text/plain').appendHeader('a', 'b').removeHeader('a');
        res.writeHead(201, { c: 'd' }).flushHeaders();
        res.write('late');
        res.end('late');
      };
      req.abortSignal.addEventListener('abort', late);
      await once(res, 'close');
      late();
      Readable.from(['late']).pipe(res);
      over.open(req.abortSignal.reason.name);
    };
    const site = await serve(host, new Chain(...wrappers).then(handler));
    const { body } = await site
      .get('/')
      .expect(503)
      .expect('Content-Type', 'application/problem+json');
    expect(body.status).toBe(503);
    expect(await over).toBe('TimeoutError');
    await turn();
    expect(site.errors()).toEqual([]);
  });

  test.each([
    ['', timeout(5)],
    [', also inside when', when(() => true, timeout(5))],
  ])('the wrappers above resume though the handler never does%s', async (_how, limit) => {
    const { tag, expectEvents } = recorder();
    await (await serve(host, new Chain(tag('a'), limit).then(never))).get('/').expect(503);
    await expectEvents('a in', 'a out 503');
  });

  test('one slow route gets longer than the shared stack, by a function or by a nearer timeout', async () => {
    const slow = timingOut((_req, res) => settle().then(() => res.end('ok')));
    const site = await serve(
      host,
      new Chain(timeout((req) => (req.url === '/slow' ? Infinity : DEADLINE))).then(slow),
    );
    await site.get('/slow').expect(200);
    await site.get('/').expect(503);
    await (
      await serve(host, new Chain(timeout(DEADLINE), timeout(60_000)).then(slow))
    )
      .get('/')
      .expect(200);
    const tighter = new Chain(timeout(60_000), timeout(5, { status: 504, message: 'Late' }));
    expect((await (await serve(host, tighter.then(never))).get('/').expect(504)).body.detail).toBe(
      'Late',
    );
  });

  test('the signal fires on a hang-up', async () => {
    const entered = latch();
    const hangUp = dial(
      await serve(
        host,
        new Chain(timeout(60_000)).then((req) => entered.open(req.abortSignal)),
      ),
    );
    const signal = await entered;
    hangUp();
    await once(signal, 'abort');
    expect(signal.reason.name).toBe('AbortError');
  });

  test('the signal does not fire for a request that was answered', async () => {
    let signal;
    const handler = (req, res) =>
      void setImmediate(reply, res, 200, `${(signal = req.abortSignal)}`);
    await (await serve(host, new Chain(timeout(60_000)).then(handler))).get('/').expect(200);
    await turn();
    expect(signal.aborted).toBe(false);
  });

  test('a response that has begun is broken off', async () => {
    const site = await serve(
      host,
      new Chain(timeout(5)).then((_req, res) => void res.write('part')),
    );
    await expect(site.get('/')).rejects.toThrow();
  });

  test('a failure in time travels outward; a late one warns, unless it is the abort itself', async () => {
    const handlers = {
      '/early': async () => explode(),
      '/aborted': (req) => sleep(60_000, undefined, { signal: req.abortSignal }),
      '/late': (req) => once(req.abortSignal, 'abort').then(explode),
    };
    const site = await serve(
      host,
      new Chain(timeout(20)).then((req) => handlers[req.url](req)),
    );
    await site.get('/early').expect(500);
    expect(site.errors()).toEqual([boom]);
    await site.get('/aborted').expect(503);
    await site.get('/late').expect(503);
    expect((await nextWarning()).cause).toBe(boom);
  });

  test('a bad result of the ms function is a clear failure', async () => {
    const site = await serve(host, new Chain(timeout(() => NaN)).then(ok));
    await site.get('/').expect(500);
    expect(site.errors()[0].message).toMatch('what the ms function returns');
  });
});

test.each(expresses)("a later route's late res.json is harmless on %s", async (_name, express) => {
  const over = latch();
  const route = (_req, res) =>
    res.on('close', () => over.open(res.cookie('a', 'b').status(201).json({}).statusCode));
  await (await serve(express, toExpress(timeout(5)), route)).get('/').expect(503);
  expect(await over).toBe(503);
});

test('timeout works when composed by hand around a callback handler', async () => {
  await (await listen(timeout(5)(() => {}))).get('/').expect(503);
});

describe.each(expresses)("until: 'headers' on %s", (_name, express) => {
  const limited = new Chain(timeout(20, { until: 'headers' }));

  test('a download to a slow reader arrives whole', async () => {
    const folder = mkdtempSync(`${tmpdir()}/chainware-`);
    afterTest(() => rmSync(folder, { recursive: true }));
    writeFileSync(`${folder}/large`, Buffer.alloc(24e6));
    const [fire, chain] = [manualTimers(), new Chain(timeout(DEADLINE, { until: 'headers' }))];
    const site = await listen(
      express()
        .use(toExpress(chain))
        .get('/', (_req, res) => res.download(`${folder}/large`)),
    );
    const [res] = await once(http.get(site.url), 'response');
    expect(fire(DEADLINE)).toBe(1);
    expect(Buffer.concat(await res.toArray())).toHaveLength(24e6);
  });

  test('an event stream runs on, and an outer limit stays paused', async () => {
    const chain = new Chain(timeout(DEADLINE), timeout(DEADLINE, { until: 'headers' }));
    const stream = async (req, res) => {
      res.type('text/event-stream').flushHeaders();
      await settle();
      res.end(`data: ${req.abortSignal.aborted}\n\n`);
    };
    await (await serve(express, chain.then(timingOut(stream)))).get('/').expect('data: false\n\n');
  });

  test('a response that has not begun, or is only held, still times out', async () => {
    await (
      await serve(
        express,
        limited.then(() => {}),
      )
    )
      .get('/')
      .expect(503);
    const held = limited.append(resource('tx', { acquire() {}, release() {}, holdResponse: true }));
    await (
      await serve(
        express,
        held.then((_req, res) => res.on('close', () => res.end()).write('a')),
      )
    )
      .get('/')
      .expect(503);
    expect(() => timeout(1, { until: 'body' })).toThrow("'headers' or 'end'");
  });
});
