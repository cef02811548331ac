/** Handlers that call other services: their errors, and what a hang-up or a timeout does to them. */
import axios from 'axios';
import { Chain, fromExpress, toExpress } from 'chainware';
import { bearerAuth, classic, recover, timeout } from 'chainware/wrappers';
import { setTimeout as sleep } from 'node:timers/promises';
import Stripe from 'stripe';
import { dial, expresses, hosts, listen, serve } from '../helpers/hosts';
import { upstream } from '../helpers/upstream';
import { latch, turn, until } from '../helpers/wait';
import { boom } from '../helpers/wrappers';

const refusing = () =>
  upstream((_req, res) =>
    res
      .writeHead(401, {
        'Content-Type': 'application/json',
        'X-Upstream': 'sk_live_1',
        'WWW-Authenticate': 'Theirs',
      })
      .end(JSON.stringify({ error: { message: 'Invalid API Key: sk_live_1' } })),
  );

const stripeAt = (url) =>
  new Stripe('sk_live_1', {
    host: '127.0.0.1',
    port: new URL(url).port,
    protocol: 'http',
    telemetry: false,
  });

describe.each(hosts)('on %s', (_name, host) => {
  test.each([
    ['axios', (url) => axios.get(url, { proxy: false })],
    ['Stripe', (url) => stripeAt(url).balance.retrieve()],
    [
      'an SDK that keeps the headers',
      (url) =>
        fetch(url).then(({ status, headers }) =>
          Promise.reject({ status, headers, message: 'sk_live_1' }),
        ),
    ],
    [
      'an SDK that keeps the response',
      (url) =>
        fetch(url).then((response) =>
          Promise.reject({ status: 401, response, expose: true, message: 'sk_live_1' }),
        ),
    ],
  ])("%s's error for an upstream 401 is a reported 500 that tells nothing", async (_sdk, call) => {
    const [{ url }, entry] = [await refusing(), latch()];
    const log = { info() {}, error: entry.open };
    const site = await serve(
      host,
      classic({ log }).then(() => call(url)),
    );
    const { headers, body } = await site.get('/').expect(500);
    expect(body).toEqual({ type: 'about:blank', title: 'Internal Server Error', status: 500 });
    expect(JSON.stringify(headers)).not.toMatch(/sk_live|Theirs/);
    expect((await entry).error).toBeDefined();
  });

  test("the app's own error keeps its status, text and headers", async () => {
    const own = {
      status: 404,
      message: 'No such book',
      headers: { Link: '</books>' },
      response: { code: 7 },
    };
    const site = await serve(
      host,
      new Chain(recover()).then(() => Promise.reject(own)),
    );
    await site
      .get('/')
      .expect(404, /No such book/)
      .expect('Link', '</books>');
  });
});

describe.each(expresses)('on %s', (_name, express) => {
  const layouts = [
    ['under thenFunc', (chain, handler) => [chain.thenFunc(handler)]],
    [
      'in a Router',
      (chain, handler) => [chain.then(express.Router().use(new Chain().then(handler)))],
    ],
    [
      'in a plain route of a Router',
      (chain, h) => [chain.then(express.Router().use((q, s, next) => void h(q, s).catch(next)))],
    ],
  ];

  describe.each(layouts)('%s', (_where, mount) => {
    async function hangUpOn(
      work,
      order = (log, onError) => classic({ log, onError }).append(timeout(60_000)),
    ) {
      const [entered, entry, over, onError] = [latch(), latch(), latch(), jest.fn()];
      const { url } = await upstream(() => entered.open());
      const handler = (req) => work(url, req.abortSignal, entered).finally(over.open);
      const site = await serve(express, ...mount(order(entry.open, onError), handler));
      const hangUp = dial(site);
      await entered;
      hangUp();
      await over;
      // A Router takes a turn to pass a failure on.
      for (let i = 0; i < 5; i++) await turn();
      return {
        entry: await entry,
        alerts: [...onError.mock.calls.map(([error]) => error), ...site.errors()],
      };
    }

    test.each([
      ['fetch', (url, signal) => fetch(url, { signal })],
      ['axios', (url, signal) => axios.get(url, { signal, proxy: false })],
      ['a timer', (_url, signal, entered) => (entered.open(), sleep(60_000, 0, { signal }))],
      [
        'code that wraps the error',
        (url, signal) =>
          fetch(url, { signal }).catch((cause) => Promise.reject(new Error('no', { cause }))),
      ],
    ])('a hang-up that aborts %s is 499, and no alert', async (_what, work) => {
      for (const order of [
        undefined,
        (log, onError) => new Chain(timeout(60_000)).extend(classic({ log, onError })),
      ]) {
        const { entry, alerts } = await hangUpOn(work, order);
        expect([entry.status, entry.error, alerts]).toEqual([499, undefined, []]);
      }
    });

    test('any other failure after a hang-up is still reported', async () => {
      const { alerts } = await hangUpOn((url, signal) =>
        fetch(url, { signal }).catch(() => Promise.reject(boom)),
      );
      expect(alerts).toEqual([boom]);
    });
  });

  test.each([
    [
      'verify',
      (slow, handler) => [new Chain(timeout(5), bearerAuth({ verify: slow })).then(handler)],
    ],
    [
      'verify, before later routes',
      (slow, handler) => [toExpress(new Chain(timeout(5), bearerAuth({ verify: slow }))), handler],
    ],
    [
      'adapted middleware',
      (slow, handler) => [
        new Chain(
          timeout(5),
          fromExpress((_q, _s, next) => void slow().then(() => next())),
        ).then(handler),
      ],
    ],
    [
      'plain middleware',
      (slow, handler) => [
        toExpress(timeout(5)),
        (_q, _s, next) => void slow().then(() => next()),
        new Chain().then(handler),
      ],
    ],
  ])('no layer starts after a 503 that came during %s', async (_what, stack) => {
    const [slow, handler] = [latch(), jest.fn()];
    const site = await listen(express().use(stack(() => slow, handler)));
    await site.post('/').auth('t', { type: 'bearer' }).expect(503);
    slow.open('ann');
    await turn();
    await turn();
    expect(handler).not.toHaveBeenCalled();
  });
});

test('req.abortSignal can be replaced, and is aborted even if it is first read late', async () => {
  let request;
  await (
    await listen(new Chain(timeout(5)).then((req) => void (request = req)))
  )
    .get('/')
    .expect(503);
  await until(() => request.abortSignal.aborted);
  request.abortSignal = 'mine';
  expect(request.abortSignal).toBe('mine');
});
