import { Chain, unless } from 'chainware';
import { toOpenApi } from 'chainware/openapi';
import { anyOf, apiKey, authorize, basicAuth, bearerAuth, requestAuth } from 'chainware/wrappers';
import express from 'express';
import { runInNewContext } from 'node:vm';
import { listen } from '../helpers/hosts';
import { ok } from '../helpers/wrappers';

const verify = (token) => token === 'abc' && { name: 'Ann' };
const appWith = (...wrappers) => express().get('/', new Chain(...wrappers).thenFunc(ok));

describe("bearerAuth's scheme", () => {
  const byToken = (options) => bearerAuth({ verify, scheme: 'Token', ...options });

  test.each([
    ['Token abc', 200],
    ['token \t abc', 200],
    ['TOKEN abc', 200],
    ['Token wrong', 401],
    ['Token', 401],
    ['Tokens abc', 401],
    ['Bearer abc', 401],
  ])('%j gets %d', async (header, status) => {
    await (await listen(appWith(byToken()))).get('/').set('Authorization', header).expect(status);
  });

  test('is in the challenge and in the document', async () => {
    const app = appWith(anyOf(byToken(), bearerAuth({ verify })));
    await (
      await listen(app)
    )
      .get('/')
      .expect('WWW-Authenticate', 'Token realm="restricted", Bearer realm="restricted"');
    const { components } = toOpenApi(app, { info: { title: 'a', version: '1' } });
    expect(Object.values(components.securitySchemes)).toEqual([
      { type: 'http', scheme: 'token' },
      { type: 'http', scheme: 'bearer' },
    ]);
  });

  test('decides which credentials an optional guard minds, and is never a pattern', async () => {
    const site = await listen(appWith(byToken({ optional: true, scheme: 'a.b' })));
    await site.get('/').set('Authorization', 'axb wrong').expect(200);
    await site.get('/').set('Authorization', 'a.b wrong').expect(401);
  });

  test.each(['', 'Token ', 'a\nb', 1])('of %j is refused at start-up', (scheme) => {
    expect(() => byToken({ scheme })).toThrow('one word');
  });
});

test.each([new Error('no'), new DOMException('no'), runInNewContext('new TypeError()')])(
  'an error that is returned, and not thrown, is never a yes: %s',
  async (error) => {
    const caught = () => Promise.reject(error).catch((each) => each);
    const send = async (...wrappers) =>
      (await listen(appWith(...wrappers))).get('/').auth('a', 'b').set('X-API-Key', 'abc');
    for (const guard of [apiKey, basicAuth, requestAuth])
      expect((await send(guard({ verify: caught }))).status).toBe(401);
    expect((await send(apiKey({ verify }), authorize(caught))).status).toBe(403);
    expect((await send(unless(caught, bearerAuth({ verify })))).status).toBe(401);
  },
);

test('an optional requestAuth takes a wrong token for none, unless verify throws and refuseIf owns that', async () => {
  const find = (req) => verify(req.query.token);
  await (
    await listen(appWith(requestAuth({ optional: true, verify: find })))
  )
    .get('/?token=x')
    .expect(200);
  const strict = (req) => req.query.token && (find(req) || Promise.reject(new RangeError()));
  const site = await listen(
    appWith(
      requestAuth({
        optional: true,
        verify: strict,
        refuseIf: (error) => error instanceof RangeError,
      }),
    ),
  );
  await site.get('/?token=x').expect(401);
  await site.get('/').expect(200);
});
