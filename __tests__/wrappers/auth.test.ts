import { Chain, provide } from 'chainware';
import { apiKey, authorize, basicAuth, bearerAuth, safeEqual } from 'chainware/wrappers';
import { hosts, raw, serve } from '../helpers/hosts';
import { boom, explode, ok, recorder } from '../helpers/wrappers';

const basic = (text, encoding = 'utf8') => Buffer.from(text, encoding).toString('base64');
const echo = (...credentials) => credentials;
const showUser = (req, res) => res.end(JSON.stringify(req.user));

describe.each(hosts)('on %s', (_name, host) => {
  const send = async (wrapper, lines) =>
    raw(await serve(host, new Chain(wrapper).then(showUser)), [
      'GET / HTTP/1.1',
      'Host: x',
      ...lines,
    ]);

  test.each([
    [basicAuth, [`Authorization: Basic ${basic('ann:pw')}`], ['ann', 'pw']],
    [basicAuth, [`AUTHORIZATION:bAsIc \t ${basic('ann:p:w ')}  `], ['ann', 'p:w ']],
    [basicAuth, [`Authorization: Basic ${basic('ann:p').replace(/=/g, '')}`], ['ann', 'p']],
    [basicAuth, [`Authorization: Basic ${basic('zoë:密码')}`], ['zoë', '密码']],
    [basicAuth, [`Authorization: Basic ${basic('zoë:£', 'latin1')}`], ['zoë', '£']],
    [basicAuth, [`Authorization: Basic ${basic('key:')}`], ['key', '']],
    [bearerAuth, ['authorization: BEARER   a.B-c_d~+/='], ['a.B-c_d~+/=']],
    [bearerAuth, ['Authorization: Bearer 1|a', 'Authorization: Bearer 1|a'], ['1|a']],
    [apiKey, ['x-api-KEY:   a,b c  '], ['a,b c']],
    [apiKey, ['X-API-Key: k', 'X-API-Key: k'], ['k']],
    [apiKey, [`X-API-Key: ${Buffer.from('clé').toString('latin1')}`], ['clé']],
    [apiKey, ['X-API-Key: clé'], ['clé']],
  ])('%p reads %j as %j', async (auth, lines, credentials) => {
    const { status, text } = await send(auth({ verify: echo }), lines);
    expect([status, JSON.parse(text.split('\r\n\r\n')[1])]).toEqual([200, credentials]);
  });

  test.each([
    [basicAuth, [], 401],
    [basicAuth, ['Authorization: Basic'], 401],
    [basicAuth, ['Authorization: Basic %%%'], 401],
    [basicAuth, [`Authorization: Basic ${basic('no colon')}`], 401],
    [basicAuth, [`Authorization: Basic ${basic('a\0:b')}`], 401],
    [basicAuth, ['Authorization: Bearer a'], 401],
    [bearerAuth, ['Authorization: Bearer'], 401],
    [bearerAuth, ['Authorization: Bearer a b'], 401],
    [bearerAuth, ['Authorization: Bearera'], 401],
    [bearerAuth, ['Authorization: Bearer a', 'Authorization: Bearer b'], 400],
    [apiKey, ['X-API-Key:'], 401],
    [apiKey, ['X-API-Key: a', 'X-API-Key: b'], 400],
  ])('%p answers %j with %i and never asks verify', async (auth, lines, expected) => {
    const verify = jest.fn(echo);
    const { status, text } = await send(auth({ verify }), lines);
    expect([status, verify.mock.calls]).toEqual([expected, []]);
    expect(text).toContain('application/problem+json');
    expect(/WWW-Authenticate: \w+ realm=/.test(text)).toBe(expected === 401);
  });

  test.each([false, undefined, null, 0, ''])(
    'verify resolving to %p is a 401 with a challenge',
    async (user) => {
      const { tag, handler, expectEvents } = recorder();
      const auth = bearerAuth({ verify: async () => user, realm: 'a "b"' });
      const site = await serve(host, new Chain(tag('a'), auth).then(handler));
      await site
        .get('/')
        .auth('t', { type: 'bearer' })
        .expect(401)
        .expect('WWW-Authenticate', 'Bearer realm="a \\"b\\"", error="invalid_token"');
      await expectEvents('a in', 'a out 401');
    },
  );

  test('a key that names something every object inherits is nobody', async () => {
    const site = await serve(
      host,
      new Chain(apiKey({ header: 'Key', verify: (key) => ({ good: 1 })[key] })).then(ok),
    );
    await site.get('/').set('Key', 'good').expect(200);
    for (const key of ['__proto__', 'constructor', 'toString'])
      await site.get('/').set('Key', key).expect(401);
  });

  test('a verify that fails does not open', async () => {
    const site = await serve(host, new Chain(apiKey({ verify: async () => explode() })).then(ok));
    await site.get('/').set('X-API-Key', 'k').expect(500);
    expect(site.errors()).toEqual([boom]);
  });

  test('authorize gives 200, 403, or 401 with no user, and waits for an async test', async () => {
    const chain = new Chain(
      provide('user', (req) => req.headers.role),
      authorize(async (role) => role === 'admin'),
    );
    const site = await serve(host, chain.then(ok));
    await site.get('/').set('role', 'admin').expect(200);
    await site.get('/').set('role', 'reader').expect(403);
    await site.get('/').expect(401);
  });
});

test.each([
  ['é', 'é', true],
  ['a', 'ab', false],
  ['\ud800', '\ud801', false],
  ['', '', false],
  [undefined, undefined, false],
])('safeEqual(%j, %j) is %p', (a, b, same) => expect(safeEqual(a, b)).toBe(same));
