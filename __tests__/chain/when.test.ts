import { Chain, toExpress, unless, when } from 'chainware';
import express5 from 'express';
import methodOverride from 'method-override';
import { expresses, frameworks, hosts, listen, raw, serve } from '../helpers/hosts';
import { takeWarnings } from '../helpers/process';
import { ok, pass, reply } from '../helpers/wrappers';

const refuse = () => (_req, res) => reply(res, 401);

async function runs(site, request, ...headers) {
  const line = request.includes(' ') ? request : `GET ${request}`;
  return (await raw(site, [`${line} HTTP/1.1`, 'Host: x', ...headers])).status === 401;
}

describe.each(hosts)('on %s', (_name, host) => {
  test.each([
    [
      '/admin/*',
      ['/admin', '/admin/', '/ADMIN/x/y?a=b', 'POST /admin/x', 'http://x/admin/x'],
      ['/', '/administrator', '/x/admin', '/x?/admin', '/x//y', '/x/a%2Fb'],
    ],
    ['GET /health', ['/health', '/Health/', 'HEAD /health?a'], ['POST /health', '/health/x']],
    ['head /health', ['HEAD /health'], ['/health']],
    ['/users/:id', ['/users/1', '/users/a%20b/'], ['/users', '/users/', '/users/1/x']],
    [
      ['/a', 'PUT /b/*'],
      ['/a', 'PUT /b/c'],
      ['/b/c', '/c'],
    ],
    ['/', ['/', '/?a'], ['/a']],
    ['/*', ['/', '/a/b'], []],
    ['/café', ['/caf%C3%A9', '/CAF%c3%a9'], ['/cafe']],
  ])('%j matches %j and not %j', async (patterns, matching, others) => {
    const only = await serve(host, new Chain(when(patterns, refuse)).then(ok));
    const but = await serve(host, new Chain(unless(patterns, refuse)).then(ok));
    for (const request of [...matching, ...others]) {
      const matches = matching.includes(request);
      expect([request, await runs(only, request), await runs(but, request)]).toEqual([
        request,
        matches,
        !matches,
      ]);
    }
  });

  test.each([
    '/public/../admin/x',
    '/public/%2e%2E/admin/x',
    '/public/..%2fadmin/x',
    '/public/%252e%252e/admin',
    '/public/..\\admin',
    '/public//../../admin',
    '/public/..;/admin',
    '/admin;v=1/x',
    '//admin/x',
    '/./admin',
    '/%61dmin/x',
    '//host/admin/x',
    '//user@host/admin#',
    '/public/x#/../../admin',
    `/public/%${'25'.repeat(40)}`,
  ])('where the spellings of %s disagree, the wrapper runs', async (path) => {
    for (const wrapper of [when('/admin/*', refuse), unless('/public/*', refuse)]) {
      expect(await runs(await serve(host, new Chain(wrapper).then(ok)), path)).toBe(true);
    }
  });
});

describe.each(frameworks)('on %s', (name, host) => {
  test('a pattern has the mount prefix in it', async () => {
    const chain = new Chain(
      when('/api/admin/*', refuse),
      unless('/api/*', refuse),
      when('/x', refuse),
    );
    const site = await listen(host().use('/api', host().use(chain.then(ok))));
    const paths = ['/api/admin/x', '/API/Admin', '/api/x', '/api'];
    expect(await Promise.all(paths.map((path) => runs(site, path)))).toEqual([
      true,
      true,
      false,
      false,
    ]);
    expect(takeWarnings()).toMatchObject([{ code: 'CHAINWARE_PATTERN_INSIDE_MOUNT' }]);
  });

  test('a rewritten URL or an overridden method escapes no guard', async () => {
    const rewrite = (req, _res, next) => ((req.url = req.url.replace('/public', '/admin')), next());
    for (const wrapper of [when('/admin/*', refuse), unless('/public/*', refuse)]) {
      expect(await runs(await serve(host, rewrite, toExpress(wrapper), ok), '/public/x')).toBe(
        true,
      );
    }
    const site = await serve(host, methodOverride(), toExpress(unless('GET /', refuse)), ok);
    expect(await runs(site, 'POST /', 'X-HTTP-Method-Override: GET')).toBe(true);
  });

  test('a prefix covers what the host would mount under it', async () => {
    const site = await listen(
      host()
        .use(toExpress(when('/admin/*', refuse)))
        .use('/admin', ok),
    );
    expect(await runs(site, '/admin./x')).toBe(name === 'Connect');
  });
});

test.each(expresses)(
  'on %s, stricter routing makes an exemption stricter',
  async (_name, express) => {
    const app = express().enable('case sensitive routing').enable('strict routing');
    const site = await listen(app.use(toExpress(unless('/health', refuse)), ok));
    const paths = ['/health', '/HEALTH', '/health/'];
    expect(await Promise.all(paths.map((path) => runs(site, path)))).toEqual([false, true, true]);
  },
);

test('a pattern works in a wrapper that is composed by hand', async () => {
  const site = await listen(express5().use(when('/a', refuse)(ok)));
  expect([await runs(site, '/a'), await runs(site, '/b')]).toEqual([true, false]);
});

test.each([
  ['admin', 'must start with a slash'],
  ['', 'must start with a slash'],
  ['*', 'must start with a slash'],
  ['GTE /a', 'unknown method'],
  ['/admin*', 'whole last segment'],
  ['/*/a', 'whole last segment'],
  ['/a/*rest', 'whole last segment'],
  ['/a//b', 'empty or a dot'],
  ['/a/../b', 'empty or a dot'],
  ['/a?b=1', 'cannot have the segment'],
  ['/a/:', 'cannot have the segment'],
  ['/a/:id?', 'cannot have the segment'],
  ['/a{/b}', 'cannot have the segment'],
  ['/a, /b', 'cannot have the segment'],
  [[], 'one or more path patterns'],
  [/a/, 'one or more path patterns'],
  [['/a', /b/], 'must be a string'],
])('the pattern %p fails at start-up', (pattern, message) => {
  expect(() => when(pattern, pass)).toThrow(message);
  expect(() => unless(pattern, pass)).toThrow(message);
});
