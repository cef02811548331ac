import { Chain } from 'chainware';
import { recover, resource, timeout } from 'chainware/wrappers';
import { once } from 'node:events';
import { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { DEADLINE, timingOut } from '../helpers/cuts';
import { dial, hosts, serve } from '../helpers/hosts';
import { nextWarning } from '../helpers/process';
import { latch, turn, until } from '../helpers/wait';
import { boom, explode, reply } from '../helpers/wrappers';

const quiet = recover({ onError: () => {} });

describe.each(hosts)('resource on %s', (_name, host) => {
  async function using(handler, { release, ...options } = {}, above = [], below = []) {
    const released = [];
    const tx = resource('tx', {
      acquire: async () => 'tx1',
      release: (value, outcome) => (released.push({ value, ...outcome }), release?.()),
      ...options,
    });
    const site = await serve(host, new Chain(quiet, ...above, tx, ...below).then(handler));
    const outcome = async () => {
      await until(() => released.length > 0);
      await turn();
      expect(released).toHaveLength(1);
      return released[0];
    };
    return Object.assign(site, { outcome, released });
  }

  describe.each([false, true])(
    'with holdResponse %p, release runs once and learns',
    (holdResponse) => {
      test.each([
        [
          'of success',
          (req, res) => void setImmediate(reply, res, 201, req.tx),
          { ok: true, status: 201, error: undefined },
        ],
        [
          'of a refusal',
          (_req, res) => reply(res, 409),
          { ok: false, status: 409, error: undefined },
        ],
        ['of a failure', explode, { ok: false, status: 500, error: boom }],
      ])('%s', async (_what, handler, expected) => {
        const site = await using(handler, { holdResponse });
        await site.get('/').expect(expected.status);
        expect(await site.outcome()).toEqual({ value: 'tx1', aborted: false, ...expected });
      });

      test('of a failure that recover answered below it', async () => {
        const site = await using(explode, { holdResponse }, [], [quiet]);
        await site.get('/').expect(500);
        expect(await site.outcome()).toMatchObject({ ok: false, error: boom });
      });

      test.each(['handler', 'acquire'])('of a hang-up during the %s', async (stage) => {
        const entered = latch();
        const stall = (_req, res) => (entered.open(), once(res, 'close').then(() => res.end()));
        const site = await (stage === 'handler'
          ? using(stall, { holdResponse })
          : using(explode, { holdResponse, acquire: stall }));
        const hangUp = dial(site);
        await entered;
        hangUp();
        expect(await site.outcome()).toMatchObject({ ok: false, aborted: true, error: undefined });
      });

      test('of a timeout, once the handler has let go', async () => {
        const work = latch();
        const site = await using(
          timingOut((_req, res) => work.then(() => reply(res, 201))),
          { holdResponse },
          [timeout(DEADLINE)],
        );
        await site.get('/').expect(503);
        expect(site.released).toEqual([]);
        work.open();
        expect(await site.outcome()).toMatchObject({
          ok: false,
          status: 503,
          error: { name: 'TimeoutError' },
        });
      });
    },
  );

  test('a failed acquire runs neither the handler nor release', async () => {
    const handler = jest.fn();
    const site = await using(handler, { acquire: explode });
    await site.get('/').expect(500);
    expect([handler.mock.calls, site.released]).toEqual([[], []]);
  });

  test.each([
    ['end', (res) => res.end('made')],
    ['flushHeaders and write', (res) => (res.flushHeaders(), res.write('ma'), res.end('de'))],
    ['an awaited pipeline', (res) => pipeline(Readable.from(['ma', 'de']), res)],
    ['an awaited end', (res) => new Promise((resolve) => res.end('made', resolve))],
  ])('a failed commit is never a 2xx when the reply is sent by %s', async (_how, send) => {
    const handler = (_req, res) =>
      send(res.writeHead(201, 'Made', { Location: '/1', 'Set-Cookie': 'a=1' }));
    const failing = await using(handler, {
      holdResponse: true,
      release: () => turn().then(explode),
    });
    const { headers, body, res } = await failing.get('/').expect(500);
    expect([headers.location, headers['set-cookie'], body.status, res.statusMessage]).toEqual([
      undefined,
      undefined,
      500,
      'Internal Server Error',
    ]);
    const working = await using(handler, { holdResponse: true, release: turn });
    await working.get('/').expect(201, 'made').expect('Location', '/1');
  });

  test.each([
    ['one chunk', (_req, res) => res.end('x'.repeat(11))],
    [
      'an endless stream',
      (_req, res) =>
        void new Readable({
          read() {
            this.push('xxx');
          },
        }).pipe(res),
    ],
    [
      'a writer that waits for drain',
      async (_req, res) => {
        for (let i = 0; i < 9; i++) if (!res.write('xxx')) await once(res, 'drain');
        res.end();
      },
    ],
  ])('a reply too large to hold fails and rolls back: %s', async (_how, handler) => {
    const site = await using(handler, { holdResponse: true, maxBytes: 10 });
    await site.get('/').expect(500);
    expect(await site.outcome()).toMatchObject({
      ok: false,
      error: { message: expect.stringMatching('Raise maxBytes') },
    });
  });

  test('when the handler and release both fail, neither error is lost', async () => {
    const site = await using(() => Promise.reject({ status: 409 }), { release: explode });
    await site.get('/').expect(409);
    expect((await nextWarning()).cause).toBe(boom);
  });
});
