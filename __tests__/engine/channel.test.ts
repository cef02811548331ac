import {
  annotate,
  bubbleErrors,
  Chain,
  fromExpress,
  fromExpressError,
  toExpress,
  when,
} from 'chainware';
import express from 'express';
import { AsyncLocalStorage } from 'node:async_hooks';
import { subscribe } from '../helpers/agents';
import { afterTest } from '../helpers/cleanup';
import { dial, frameworks, hosts, listen, serve } from '../helpers/hosts';
import { latch, turn, until } from '../helpers/wait';
import { awaiting, boom, explode, ok, pass, reply } from '../helpers/wrappers';

const first = (_req, _res, next) => next();
const second = (_req, _res, next) => void setImmediate(next);

/** Notes `+name` at the start of a trace, `!name` for its error, and `-name` or `x name` at its end. */
function listenToLayers() {
  const events = [];
  subscribe('chainware.layer', {
    start: ({ name }) => events.push(`+${name}`),
    error: ({ name, error }) => events.push(`!${name} ${error.message}`),
    asyncEnd: ({ name, error }) => events.push(error ? `x${name}` : `-${name}`),
  });
  const expectTrace = async (text) => {
    await until(() => events.join(' ') === text).catch(() => {});
    expect(events.splice(0).join(' ')).toBe(text);
  };
  return { events, expectTrace };
}

describe.each(hosts)('on %s', (_name, host) => {
  test('each wrapper, adapted function and handler has a trace, also in a chain built earlier', async () => {
    const site = await serve(
      host,
      new Chain(awaiting, fromExpress([first, second]), when(Boolean, pass)).then(ok),
    );
    const { expectTrace } = listenToLayers();
    await site.get('/').expect(200);
    await expectTrace(
      '+awaiting +first +second +when(pass) +pass +ok -ok -pass -when(pass) -second -first -awaiting',
    );
  });

  test("a layer's trace ends when the layer is done, not when its function returns", async () => {
    const { events, expectTrace } = listenToLayers();
    const parked = latch();
    const handler = (_req, res) => void parked.open(res);
    const replied = (await serve(host, new Chain(pass).then(handler))).get('/').then(Boolean);
    const res = await parked;
    expect(events).toEqual(['+pass', '+handler']);
    res.end();
    await replied;
    await expectTrace('+pass +handler -handler -pass');
  });

  test.each([
    ['throws', explode],
    ['rejects', () => turn().then(explode)],
    ['calls next(err)', (_req, _res, next) => next(boom)],
  ])('the error of a handler that %s is published once, where it arose', async (_how, fails) => {
    const { expectTrace } = listenToLayers();
    const rethrow = (error, _req, _res, next) => next(error);
    const inner = new Chain(pass).then(annotate(fails, { name: 'fails' }));
    const site = await serve(host, new Chain(awaiting, fromExpressError(rethrow)).then(inner));
    await site.get('/').expect(500);
    await expectTrace(
      '+awaiting +chainware +pass +fails !fails boom xfails xpass xchainware +rethrow xrethrow xawaiting',
    );
    expect(site.errors()).toEqual([boom]);
  });

  test('each failure of a retry is published, though it is the same object', async () => {
    const { events } = listenToLayers();
    const twice = (next) => async (req, res) => {
      for (let i = 0; i < 2; i++) await (async () => next(req, res))().catch(() => {});
      reply(res, 502);
    };
    await (await serve(host, new Chain(twice, pass).then(explode))).get('/').expect(502);
    expect(events.filter((event) => event[0] === '!')).toEqual(Array(2).fill('!explode boom'));
  });

  test('a hang-up ends the traces, and a later failure is still published', async () => {
    const { expectTrace } = listenToLayers();
    const parked = latch();
    const handler = (_req, _res, next) => void parked.open(next);
    const site = await serve(host, new Chain(pass).then(handler));
    const hangUp = dial(site);
    const next = await parked;
    hangUp();
    await expectTrace('+pass +handler -handler -pass');
    next(boom);
    await expectTrace('!handler boom');
    await turn();
    expect(site.errors()).toEqual([boom]);
  });
});

test.each(frameworks)(
  "on %s, a later route's error is published in the trace of the host",
  async (_name, host) => {
    const { expectTrace } = listenToLayers();
    await (
      await serve(host, toExpress(new Chain(awaiting, pass)), () => explode(), bubbleErrors())
    )
      .get('/')
      .expect(500);
    await expectTrace('+awaiting +pass +host !host boom xhost xpass xawaiting');
  },
);

test('a trace has req, res, name and tags, and a bound store reaches its layer', async () => {
  const [seen, storage] = [[], new AsyncLocalStorage()];
  const channel = subscribe('chainware.layer', { start: (layer) => seen.push(layer) });
  channel.start.bindStore(storage, ({ name }) => name);
  afterTest(() => channel.start.unbindStore(storage));
  const guard = annotate(first, { name: 'guard', tags: ['auth'] });
  const handler = (_req, res) => turn().then(() => res.send(storage.getStore()));
  const chain = new Chain(annotate(pass, { name: 'a', tags: ['x'] }), fromExpress([guard, second]));
  await (await serve(express, chain.then(handler))).get('/here').expect('handler');
  expect(seen.map(({ name, tags, req, res }) => [name, tags, req.url, res.statusCode])).toEqual([
    ['a', ['x'], '/here', 200],
    ['guard', ['auth'], '/here', 200],
    ['second', [], '/here', 200],
    ['handler', [], '/here', 200],
  ]);
});

test.each([
  ['wrappers', awaiting],
  ['adapted functions', fromExpress(first)],
])('500 %s serve a request while they are traced', async (_kind, layer) => {
  listenToLayers();
  await (
    await listen(express().use(new Chain(...Array(500).fill(layer)).then(ok)))
  )
    .get('/')
    .expect(200);
});
