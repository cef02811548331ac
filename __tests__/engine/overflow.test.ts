import { Chain, fromExpress, when } from 'chainware';
import express from 'express';
import { listen, serve } from '../helpers/hosts';
import { takeWarnings } from '../helpers/process';
import { turn } from '../helpers/wait';
import { boom, explode, pass } from '../helpers/wrappers';

const adapted = fromExpress((_req, _res, next) => next());

test.each([
  ['wrappers', [pass]],
  ['adapted middleware', [adapted]],
  ['both', [pass, adapted]],
  ['conditions', [when(() => true, adapted)]],
])(
  'a chain of %s that leads back to itself gets 500 when the stack is full',
  async (_kind, some) => {
    const loop = new Chain(...Array(100).fill(some).flat()).then((...args) => loop(...args));
    // Each depth puts the overflow in a different frame.
    const from = (depth, ...args) => void (depth > 0 ? from(depth - 1, ...args) : loop(...args));
    const site = await serve(express, (req, res, next) => from(+req.query.depth, req, res, next));
    for (let depth = 0; depth < 20; depth++) await site.get('/').query({ depth }).expect(500);
    await turn();
    const reported = [...site.errors(), ...takeWarnings().map(({ cause }) => cause)];
    expect(reported.length).toBeGreaterThanOrEqual(20);
    expect(new Set(reported.map(({ name }) => name))).toEqual(new Set(['RangeError']));
  },
);

test("if the host's next(err) throws, the request gets 500 and both errors are reported", async () => {
  const broken = new Error('broken host');
  const middleware = new Chain(pass).then(explode);
  const site = await listen((req, res) =>
    middleware(req, res, () => {
      throw broken;
    }),
  );
  await site.get('/').expect(500, 'Internal Server Error');
  expect(takeWarnings().map(({ cause }) => cause)).toEqual([broken, boom]);
});
