import { bubbleErrors, Chain, fromExpress, toExpress } from 'chainware';
import {
  allowMethods,
  apiKey,
  formatProblems,
  recover,
  timeout,
  validate,
} from 'chainware/wrappers';
import compression from 'compression';
import { z } from 'zod';
import { expresses, hosts, serve } from '../helpers/hosts';
import { nextWarning } from '../helpers/process';
import { latch, turn } from '../helpers/wait';
import { boom, explode, ok } from '../helpers/wrappers';

// Fake timers do not reach the time that a render has, so here it is half a second at most.
jest.mock('node:timers', () => {
  const timers = jest.requireActual('node:timers');
  return { ...timers, setTimeout: (task, ms) => timers.setTimeout(task, Math.min(ms, 500)) };
});

const quiet = recover({ onError() {} });
const write = ({ status, detail, errors }, req, res) =>
  res.end(`${status} ${req.url} ${errors?.[0].path ?? detail}`);
const ours = formatProblems(write);
const PROBLEM = ['Content-Type', 'application/problem+json'];

describe.each(hosts)('formatProblems on %s', (_name, host) => {
  const start = (wrappers, handler = ok) => serve(host, new Chain(...wrappers).then(handler));

  test('render writes each kind of refusal and failure, with the status and headers set', async () => {
    await (
      await start([ours, apiKey({ verify: ok })])
    )
      .get('/a')
      .expect(401, '401 /a Credentials are required.')
      .expect('WWW-Authenticate', /ApiKey/);
    await (
      await start([ours, allowMethods('PUT')])
    )
      .get('/')
      .expect(405)
      .expect('Allow', 'PUT')
      .expect(/^405/);
    await (
      await start([ours, validate({ query: z.object({ q: z.string() }) })])
    )
      .get('/')
      .expect('400 / query.q');
    await (
      await start([ours, quiet], () => turn().then(explode))
    )
      .get('/')
      .expect(500, '500 / undefined');
    const zipped = [
      ours,
      fromExpress(compression({ threshold: 0, filter: () => true })),
      timeout(5),
    ];
    await (await start(zipped, () => latch())).get('/').expect(503, /^503/);
  });

  test('the nearest one above counts, and what is above it keeps its format', async () => {
    const inner = formatProblems((_problem, _req, res) => res.end('inner'));
    await (await start([ours, inner, quiet], explode)).get('/').expect('inner');
    await (await start([ours, quiet, inner], explode)).get('/').expect(/^500/);
    await (await start([timeout(5), inner], () => latch())).get('/').expect(...PROBLEM);
  });

  test('render may answer later', async () => {
    const later = formatProblems((...args) => void setImmediate(write, ...args));
    await (await start([later, quiet], explode)).get('/').expect(500, /^500/);
  });

  test.each([explode, async () => explode()])(
    'a render that fails neither opens nor hangs',
    async (render) => {
      const site = await start([formatProblems(render), apiKey({ verify: ok })]);
      await site
        .get('/')
        .expect(401)
        .expect(...PROBLEM);
      expect((await nextWarning()).cause).toBe(boom);
    },
  );

  test('at a timeout, a render that answers later is replaced and ignored', async () => {
    const later = formatProblems((...args) => turn().then(() => write(...args)));
    await (
      await start([later, timeout(5)], () => latch())
    )
      .get('/')
      .expect(503)
      .expect(...PROBLEM);
    expect((await nextWarning()).message).toMatch('at once');
  });
});

test('a render that writes nothing is replaced by the stock problem', async () => {
  const site = await serve(
    undefined,
    new Chain(
      formatProblems(() => ({})),
      quiet,
    ).then(explode),
  );
  await site
    .get('/')
    .expect(500)
    .expect(...PROBLEM);
  expect((await nextWarning()).message).toMatch('wrote nothing');
});

test.each(expresses)(
  'on %s it covers later routes, and res.json sets its own type',
  async (_name, express) => {
    const json = formatProblems(({ title }, _req, res) => res.json({ title }));
    const guarded = express.Router().get('/in', new Chain(apiKey({ verify: ok })).then(ok));
    const site = await serve(
      express,
      toExpress(new Chain(json, quiet)),
      guarded,
      explode,
      bubbleErrors(),
    );
    await site
      .get('/in')
      .expect(401, { title: 'Unauthorized' })
      .expect('Content-Type', /^application\/json/);
    await site.get('/').expect(500, { title: 'Internal Server Error' });
  },
);
