import { bubbleErrors, Chain, fromExpressError, toExpress } from 'chainware';
import {
  allowMethods,
  apiKey,
  authorize,
  classic,
  concurrencyLimit,
  formatProblems,
} from 'chainware/wrappers';
import { requireContentType, resource, throwProblems, timeout, validate } from 'chainware/wrappers';
import { isHttpError } from 'http-errors';
import { z } from 'zod';
import { DEADLINE, timingOut } from '../helpers/cuts';
import { dial, expresses, listen } from '../helpers/hosts';
import { latch, settle, turn, until } from '../helpers/wait';
import { explode, ok } from '../helpers/wrappers';

/** It reads neither `headers` nor `expose`, as many do not. */
const ownHandler = (error, _req, res, _next) =>
  res
    .status(error.status ?? 500)
    .json({ code: error.status, message: error.message, fields: error.errors });
const slowHandler = async (error, req, res, next) => (
  await turn(),
  ownHandler(error, req, res, next)
);
const passOn = (error, _req, _res, next) => next(error);
const quiet = () => classic({ log() {} });
const auth = apiKey({ verify: (key) => ({ key }) });
const tooLong = { code: 503, message: 'The request took too long.' };

describe.each(expresses)('throwProblems on %s', (_name, express) => {
  const layouts = {
    on: (chain, route, onError) =>
      ((app) => (chain.on(app).all('/', route), app.use(onError)))(express()),
    'a Router': (chain, route, onError) =>
      express().use(chain.then(express.Router().all('/', route)), onError),
    toExpress: (chain, route, onError) =>
      express().use(toExpress(chain)).all('/', route).use(onError),
    bubbleErrors: (chain, route, onError) =>
      express().use(toExpress(chain)).all('/', route).use(bubbleErrors(), onError),
    fromExpressError: (chain, route, onError) =>
      express().use(new Chain(fromExpressError([passOn, onError])).extend(chain).then(route)),
  };

  describe.each(Object.entries(layouts))('under %s', (_layout, build) => {
    test.each([
      ['before', () => new Chain(throwProblems()).extend(quiet())],
      ['after', () => quiet().append(throwProblems())],
    ])(
      "%s classic, each refusal has the app's own shape, and its headers",
      async (_where, base) => {
        const chain = base().append(
          allowMethods('POST'),
          auth,
          authorize(({ key }) => key === 'admin'),
          requireContentType('json'),
          validate({ query: z.object({ page: z.string() }) }),
        );
        const site = await listen(build(chain, ok, ownHandler));
        const post = (key) => site.post('/').set('X-API-Key', key);
        await site
          .get('/')
          .expect(405, { code: 405, message: 'Method Not Allowed' })
          .expect('Allow', 'POST');
        await site
          .post('/')
          .expect(401, { code: 401, message: 'Credentials are required.' })
          .expect('WWW-Authenticate', /^ApiKey/);
        await post('reader').expect(403, { code: 403, message: 'You may not do this.' });
        await post('admin')
          .send('a=1')
          .expect(415, /"code":415/);
        expect((await post('admin').expect(400)).body.fields).toMatchObject([
          { path: 'query.page' },
        ]);
      },
    );

    test('a full limit still says when to come back', async () => {
      const entered = latch();
      const route = (_req, res) => entered.open(res);
      const site = await listen(
        build(new Chain(throwProblems(), concurrencyLimit({ max: 1 })), route, ownHandler),
      );
      dial(site);
      const res = await entered;
      await site
        .get('/')
        .expect(429, /"code":429/)
        .expect('Retry-After', '1');
      res.end();
    });

    describe.each([
      ['at once', ownHandler],
      ['later', slowHandler],
    ])('with a handler that answers %s', (_when, onError) => {
      test.each(['above', 'below'])(
        'a timeout is on time, and a resource %s it waits for the work',
        async (where) => {
          const [resume, outcomes] = [latch(), []];
          let signal;
          const held = resource('tx', {
            acquire() {},
            release: (_tx, { ok }) => outcomes.push(ok),
            holdResponse: true,
          });
          const pair = where === 'above' ? [held, timeout(DEADLINE)] : [timeout(DEADLINE), held];
          const route = (req, res) => {
            signal = req.abortSignal;
            resume.then(() => res.status(201).json('late'));
          };
          const site = await listen(
            build(
              new Chain(throwProblems()).extend(quiet()).append(...pair),
              timingOut(route),
              onError,
            ),
          );
          await site.get('/').expect(503, tooLong);
          await until(() => signal.aborted);
          await settle();
          expect(outcomes).toEqual([]);
          resume.open();
          await until(() => outcomes.length > 0);
          expect(outcomes).toEqual([false]);
        },
      );
    });
  });

  test('the errors are as http-errors has them, and a failure passes a recover below', async () => {
    const seen = [];
    const onError = (error, req, res, next) => (
      seen.push(error),
      ownHandler(error, req, res, next)
    );
    const site = await listen(
      layouts.on(new Chain(throwProblems()).extend(quiet()).append(auth), explode, onError),
    );
    await site.get('/').expect(401);
    await site.get('/').set('X-API-Key', 'k').expect(500, { message: 'boom' });
    expect(isHttpError(seen[0])).toBe(true);
    expect(seen[0]).toMatchObject({
      name: 'UnauthorizedError',
      expose: true,
      headers: { 'WWW-Authenticate': [expect.any(String)] },
    });
  });

  test('the nearest of it and formatProblems counts', async () => {
    const format = formatProblems((_problem, _req, res) => res.json('formatted'));
    await (
      await listen(layouts.on(new Chain(throwProblems(), format, auth), ok, ownHandler))
    )
      .get('/')
      .expect(401, '"formatted"');
    await (
      await listen(layouts.on(new Chain(format, throwProblems(), auth), ok, ownHandler))
    )
      .get('/')
      .expect(401, /"code"/);
  });

  test('slow code that writes before the error handler does cannot report a success', async () => {
    const failed = latch();
    const route = async (_req, res) => (await failed, await turn(), res.status(201).end());
    const site = await listen(
      layouts.on(new Chain(throwProblems(), timeout(10)), route, (_e, _req, _res, _next) =>
        failed.open(),
      ),
    );
    await site.get('/').expect(503);
  });

  test('a timeout that the error handler does not answer gets problem JSON', async () => {
    const site = await listen(
      layouts.on(
        new Chain(throwProblems(), timeout(10)),
        () => {},
        (_e, _req, _res, _next) => {},
      ),
    );
    await site.get('/').expect(503).expect('Content-Type', 'application/problem+json');
  });
});
