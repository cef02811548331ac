import { Chain, provide, toExpress, unless, when } from 'chainware';
import express from 'express';
import { hosts, serve } from '../helpers/hosts';
import { turn } from '../helpers/wait';
import { boom, explode, ok, pass, recorder, reply } from '../helpers/wrappers';

describe.each(hosts)('on %s', (_name, host) => {
  test('provide sets what its function returns or resolves to', async () => {
    const chain = new Chain(
      provide('a', () => 0),
      provide('query', async (req) => req.a + 1),
    );
    const site = await serve(
      host,
      chain.then((req, res) => res.end(`${req.a} ${req.query}`)),
    );
    await site.get('/').expect('0 1');
  });

  test.each([
    ['at once', (_req, res) => reply(res, 404)],
    ['after an await', (_req, res) => turn().then(() => reply(res, 404))],
  ])('provide stops when its function has responded %s', async (_when, find) => {
    const { tag, handler, expectEvents } = recorder();
    const site = await serve(host, new Chain(tag('a'), provide('book', find)).then(handler));
    await site.get('/').expect(404);
    await expectEvents('a in', 'a out 404');
  });

  test('when and unless choose for each request, by a sync or async test, and build once', async () => {
    const { tag, events } = recorder();
    const once = jest.fn(pass);
    const chain = new Chain(
      when((req) => req.url === '/a', new Chain(tag('when'), once)),
      unless(async (req) => req.url === '/a', tag('unless')),
    );
    const site = await serve(host, chain.then(ok));
    await site.get('/a').expect(200);
    await site.get('/b').expect(200);
    expect(events).toEqual(['when in', 'when out 200', 'unless in', 'unless out 200']);
    expect(once).toHaveBeenCalledTimes(1);
  });

  test('a test that fails opens neither branch', async () => {
    const site = await serve(host, new Chain(unless(async () => explode(), pass)).then(ok));
    await site.get('/').expect(500);
    expect(site.errors()).toEqual([boom]);
  });

  test('a failure passes through the wrappers of a branch, careless ones too', async () => {
    const { tag, expectEvents } = recorder();
    const timer = (next) => (req, res) => void setImmediate(next, req, res);
    const chain = new Chain(
      when(() => true, new Chain(tag('a'), timer)),
      tag('b'),
    );
    const site = await serve(
      host,
      chain.then(() => turn().then(explode)),
    );
    await site.get('/').expect(500);
    await expectEvents('a in', 'b in', 'b failed boom', 'a failed boom');
    expect(site.errors()).toEqual([boom]);
  });
});

test('a res.sendFile failure below a branch starts at the wrapper nearest to it', async () => {
  const { tag, events } = recorder();
  const chain = new Chain(
    when(() => true, tag('a')),
    tag('b'),
  );
  const site = await serve(
    express,
    chain.then((_req, res) => res.sendFile(`${__dirname}/none`)),
  );
  await site.get('/').expect(404);
  expect(events.map((event) => event.slice(0, 8))).toEqual([
    'a in',
    'b in',
    'b failed',
    'a failed',
  ]);
});

test('a branch under toExpress waits for the later routes', async () => {
  const { tag, expectEvents } = recorder();
  const route = (_req, res) => setImmediate(reply, res, 201);
  await (await serve(express, toExpress(when(() => true, tag('a'))), route)).get('/').expect(201);
  await expectEvents('a in', 'a out 201');
});
