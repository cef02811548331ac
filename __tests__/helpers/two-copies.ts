import express from 'express';
import { dial, listen, serve } from './hosts';
import { latch, turn } from './wait';
import { boom, explode, ok, pass, recorder, reply } from './wrappers';

/** The tests of two copies of the package in one app. Each copy is its core, wrappers and client. */
export function testTwoCopies([one, oneStock, oneClient], [two, twoStock, twoClient]) {
  const login = one.annotate(pass, { name: 'login', tags: ['auth'] });
  const cache = () => twoStock.cache({ ttlMs: 60_000 });

  test('they are two copies', () => expect(two.Chain).not.toBe(one.Chain));

  test("a guard of one makes a request personal for the other's cache", async () => {
    const team = (req, res) => res.end(req.headers.team);
    for (const mounts of [
      [new two.Chain(login, cache()).then(team)],
      [one.toExpress(login), new two.Chain(cache()).then(team)],
    ]) {
      const site = await serve(express, ...mounts);
      await site.get('/').set('team', 'red').expect('red');
      await site.get('/').set('team', 'blue').expect('blue');
    }
  });

  test('order rules and start-up checks cross between them', () => {
    expect(() => new two.Chain(cache(), login)).toThrow('Move login before');
    expect(() => new one.Chain(cache(), login)).toThrow('Move login before');
    expect(() => new two.Chain(oneStock.logger)).toThrow('write logger()');
    expect(() => new two.Chain(oneClient.retry())).toThrow('is for a ClientChain');
    expect(() => new two.Chain().extend(new oneClient.ClientChain())).toThrow('takes a Chain');
  });

  test("each takes the other's chains, adapters and branches", async () => {
    const { tag, expectEvents } = recorder();
    const theirs = new one.Chain(
      one.when(Boolean, tag('a')),
      one.fromExpress((_q, _s, go) => go()),
    );
    const chain = new two.Chain(two.when(Boolean, new one.Chain(tag('b')))).extend(theirs);
    await (await serve(express, two.toExpress(theirs), chain.then(ok))).get('/').expect(200);
    await expectEvents('a in', 'b in', 'a in', 'a out 200', 'b out 200', 'a out 200');
    expect(
      new twoClient.ClientChain().extend(new oneClient.ClientChain(oneClient.retry())).names,
    ).toEqual(['retry']);
  });

  test("one's bubbleErrors hands an error back to the mounts of both", async () => {
    const { tag, expectEvents } = recorder();
    const mounts = [one.toExpress(tag('a')), two.toExpress(tag('b'))];
    const site = await serve(express, ...mounts, () => turn().then(explode), two.bubbleErrors());
    await site.get('/').expect(500);
    await expectEvents('a in', 'b in', 'b failed boom', 'a failed boom');
    expect(site.errors()).toEqual([boom]);
  });

  test("one's audit reads the other's mounts", () => {
    const app = express().use('/a', new one.Chain(login).then(express.Router().get('/b', ok)));
    expect(two.listRoutes(app)).toMatchObject([{ path: '/a/b', tags: ['auth'] }]);
  });

  test('holds and timeouts cross between them', async () => {
    const held = (next) => (req, res) =>
      twoStock.holdResponse(res, async (response) => {
        await next(req, res);
        response.body += '!';
      });
    const chain = new one.Chain(oneStock.timeout(1), twoStock.timeout(60_000), held);
    const site = await listen(
      chain.then((_req, res) => void setTimeout(reply, 20, res, 200, 'ok')),
    );
    await site.get('/').expect(200, 'ok!');
  });

  test("one's resource waits for a route that the other's timeout has cut off", async () => {
    const [entered, released] = [latch(), jest.fn()];
    const tx = oneStock.resource('tx', { acquire() {}, release: released });
    const site = await serve(
      express,
      two.toExpress(twoStock.timeout(5)),
      one.toExpress(tx),
      (_q, res) => res.on('close', () => entered.open(res)),
    );
    dial(site);
    const res = await entered;
    await turn();
    expect(released).not.toHaveBeenCalled();
    res.end();
    await turn();
    expect(released).toHaveBeenCalledTimes(1);
  });
}
