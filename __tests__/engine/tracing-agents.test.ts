import { Chain, fromExpress, toExpress, when } from 'chainware';
import express5 from 'express';
import request from 'supertest';
import { patchedExpresses, subscribe } from '../helpers/agents';
import { startScript } from '../helpers/child';
import { expresses, listen } from '../helpers/hosts';
import { awaiting, ok, recorder, reply } from '../helpers/wrappers';

const pass = (_req, _res, next) => next();
const skip = fromExpress((_req, _res, next) => next('route'));
const refuse = fromExpress((_req, res) => reply(res, 401));
const second = (_req, res) => reply(res, 202);

describe.each([
  ...expresses.map(([name, express]) => [name, () => express]),
  ...patchedExpresses,
  ['Express 5 with a subscriber', () => (subscribe('express.router.request'), express5)],
])("next('route') on %s", (_name, load) => {
  test.each([
    ['in the same list', () => toExpress(new Chain(skip, refuse))],
    ['below a wrapper', () => toExpress(new Chain(awaiting, skip, awaiting, refuse))],
    ['after a branch', () => toExpress(new Chain(when(Boolean, skip), refuse))],
    ['in an inner mount', () => toExpress(fromExpress(toExpress(new Chain(skip, refuse))))],
    [
      'sent to req.next',
      () =>
        toExpress(
          new Chain(
            fromExpress((req) => req.next('route')),
            refuse,
          ),
        ),
    ],
  ])(
    'skips no guard under use, after a route has passed the request on: %s',
    async (_how, make) => {
      const app = load()().all(/.*/, pass).use(make()).get('/', ok);
      await (await listen(app)).get('/').expect(401);
    },
  );

  test('skips no guard that is mounted both in an earlier route and by use', async () => {
    const express = load();
    const guard = toExpress(new Chain(skip, refuse));
    const app = express().get('/', guard).use(express.Router().use(guard).get('/', ok));
    await (await listen(app)).get('/').expect(401);
  });

  test('leaves a route at once', async () => {
    const app = load()().get('/', toExpress(new Chain(skip, refuse)), ok);
    await (await listen(app.get('/', second))).get('/').expect(202);
  });

  test('where the mount is hidden, runs the rest of the chain and then leaves the route', async () => {
    const { tag, expectEvents } = recorder();
    const mount = toExpress(new Chain(skip, tag('rest')));
    const app = load()().get('/', (req, res, next) => mount(req, res, next), ok);
    await (await listen(app.get('/', second))).get('/').expect(202);
    await expectEvents('rest in', 'rest out 202');
  });
});

test("next('route') skips no guard under Sentry", async () => {
  const app = startScript('__tests__/engine/sentry-app.js');
  await request((await app.printed(/http:\S+/))[0])
    .get('/')
    .expect(401, 'next was wrapped');
});

describe.each(expresses)('req.next on %s', (_name, express) => {
  test("under use, it is each adapted function's own next", async () => {
    const same = [];
    const compare = (req, res, next) =>
      res.format({ default: (_req, _res, given) => (same.push(given === next), given()) });
    const chain = new Chain(fromExpress([compare, compare]), awaiting, fromExpress(compare));
    await (await listen(express().use(toExpress(chain), chain.then(ok)))).get('/').expect(200);
    expect(same).toEqual(Array(6).fill(true));
  });

  test("a wrapper's res.sendFile failure on the way out is not sent to a function that is over", async () => {
    const errorPage = (next) => async (req, res) => {
      try {
        await next(req, res);
      } catch {
        res.sendFile(`${__dirname}/missing`);
      }
    };
    const fails = fromExpress((_req, _res, next) => setImmediate(next, new Error()));
    const app = express()
      .set('env', 'test')
      .use(toExpress(new Chain(errorPage, fails)));
    await (await listen(app)).get('/').expect(404);
  });
});
