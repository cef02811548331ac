import { annotate, Chain } from 'chainware';
import { anyOf, apiKey, authorize, basicAuth, bearerAuth, cache } from 'chainware/wrappers';
import { hosts, serve } from '../helpers/hosts';
import { explode, ok, pass } from '../helpers/wrappers';

const good = (name) => async (secret) => secret === 'good' && name;
const showUser = (req, res) => res.end(`${req.user}`);
const basic = (text) => `Basic ${Buffer.from(text).toString('base64')}`;

describe.each(hosts)('on %s', (_name, host) => {
  const start = (...wrappers) => serve(host, new Chain(...wrappers).then(showUser));

  test.each([
    [bearerAuth, 'Authorization', 'Bearer good', ['Bearer bad', 'Bearer', 'bearer a b']],
    [basicAuth, 'Authorization', basic('good:'), [basic('bad:'), 'Basic %%%']],
    [apiKey, 'X-API-Key', 'good', ['bad']],
  ])(
    'an optional %p passes no credentials, and refuses bad ones',
    async (auth, header, right, wrong) => {
      const site = await start(auth({ verify: good('ann'), optional: true }));
      await site.get('/').expect(200, 'undefined');
      await site.get('/').set('Authorization', 'Other scheme').expect(200, 'undefined');
      await site.get('/').set(header, right).expect(200, 'ann');
      for (const value of wrong) await site.get('/').set(header, value).expect(401);
    },
  );

  test('optional auth still makes a request personal, and must come before the cache', async () => {
    const guest = apiKey({ verify: good('ann'), header: 'Who', optional: true });
    const site = await start(guest, cache({ ttlMs: 60_000 }));
    await site.get('/').expect('undefined');
    await site.get('/').set('Who', 'good').expect('ann');
    expect((await site.get('/').expect('undefined')).headers['x-cache']).toBeUndefined();
    expect(() => new Chain(cache({ ttlMs: 1 }), guest)).toThrow('must come after');
  });

  test('anyOf admits by the first scheme whose credentials are present and good', async () => {
    const site = await start(
      anyOf(bearerAuth({ verify: good('token') }), apiKey({ verify: good('key') })),
    );
    const send = (token, key) =>
      site.get('/').set({
        ...(token && { Authorization: `Bearer ${token}` }),
        ...(key && { 'X-API-Key': key }),
      });
    await send('good', 'good').expect('token');
    await send(undefined, 'good').expect('key');
    await send('bad', 'good').expect('key');
    const key = 'ApiKey realm="restricted", header="X-API-Key"';
    await send().expect(401).expect('WWW-Authenticate', `Bearer realm="restricted", ${key}`);
    await send('bad')
      .expect(401)
      .expect('WWW-Authenticate', `Bearer realm="restricted", error="invalid_token", ${key}`);
  });

  test('a verify that fails in anyOf does not fall back on the next scheme', async () => {
    const site = await start(anyOf(apiKey({ verify: explode }), apiKey({ verify: good('ann') })));
    await site.get('/').set('X-API-Key', 'good').expect(500);
    expect(site.errors()).toHaveLength(1);
  });

  test('verifyRequest sees the request, and verify gets nothing new', async () => {
    const verify = jest.fn(() => 'ann');
    await (await start(basicAuth({ verify }))).get('/').auth('a', 'b').expect('ann');
    expect(verify.mock.calls).toEqual([['a', 'b']]);
    const verifyRequest = (req, ...credentials) => [req.headers.tenant, ...credentials];
    const site = await start(anyOf(basicAuth({ verifyRequest }), apiKey({ verifyRequest })));
    await site.get('/').set('Tenant', 't').auth('a', 'b').expect('t,a,b');
    await site.get('/').set('Tenant', 't').set('X-API-Key', 'k').expect('t,k');
  });

  test("authorize's 401 has a challenge: that of the optional auth above, if there is one", async () => {
    await (
      await start(authorize(Boolean))
    )
      .get('/')
      .expect(401)
      .expect('WWW-Authenticate', /^Bearer /);
    const guest = anyOf(basicAuth({ verify: ok, realm: 'staff', optional: true }));
    await (
      await start(guest, authorize(Boolean))
    )
      .get('/')
      .expect(401)
      .expect('WWW-Authenticate', /^Basic realm="staff"/);
  });
});

test.each([
  [() => anyOf(), 'at least one'],
  [() => anyOf(annotate(pass, { tags: ['auth'] })), 'argument 1 is pass'],
  [() => anyOf(apiKey), 'argument 1 is apiKey'],
  [
    () => anyOf(apiKey({ verify: ok }), apiKey({ verify: ok, optional: true })),
    'all of them optional',
  ],
  [() => apiKey({ verify: ok, verifyRequest: ok }), 'not both'],
  [() => apiKey({ verify: ok, optional: 'false' }), 'optional must be true or false'],
])('%s fails at start-up', (make, message) => expect(make).toThrow(message));
