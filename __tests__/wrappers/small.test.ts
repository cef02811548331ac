import { Chain } from 'chainware';
import * as wrappers from 'chainware/wrappers';
import { hosts, raw, serve } from '../helpers/hosts';
import { boom, ok } from '../helpers/wrappers';

const { allowMethods, requestId, requireContentType, setHeaders, roundRobin } = wrappers;

describe.each(hosts)('on %s', (_name, host) => {
  test('requestId reads and writes the header that it is given, and no other', async () => {
    const chain = new Chain(requestId({ header: 'X-Trace' }));
    const site = await serve(
      host,
      chain.then((req, res) => res.end(req.id)),
    );
    const { headers } = await site
      .get('/')
      .set({ 'x-TRACE': 'a', 'X-Request-Id': 'b' })
      .expect('a');
    expect([headers['x-trace'], headers['x-request-id']]).toEqual(['a', undefined]);
  });

  test.each([
    [{ 'X-Trace': 'a' }, 'a', 'a'],
    [{ 'X-Trace': 'a', 'X-Request-Id': 'b' }, 'a', 'b'],
    [{ 'X-Request-Id': 'b' }, 'b', 'b'],
  ])('a second requestId takes the id from its own header: %j', async (sent, id, first) => {
    const chain = new Chain(requestId(), requestId({ header: 'X-Trace' }));
    const site = await serve(
      host,
      chain.then((req, res) => res.end(req.id)),
    );
    await site.get('/').set(sent).expect('X-Trace', id).expect('X-Request-Id', first).expect(id);
    const { text, headers } = await site.get('/');
    expect([headers['x-trace'], headers['x-request-id']]).toEqual([text, text]);
  });

  test('allowMethods answers 405 with Allow, and GET allows HEAD', async () => {
    const site = await serve(host, new Chain(allowMethods('get', 'POST')).then(ok));
    for (const method of ['get', 'head', 'post']) await site[method]('/').expect(200);
    await site
      .delete('/')
      .expect(405)
      .expect('Allow', 'GET, HEAD, POST')
      .expect('Content-Type', /problem/);
  });

  test.each([
    ['application/json', 200],
    ['Application/JSON ; Charset="UTF-8"', 200],
    ['application/json;', 200],
    ['application/json;charset', 200],
    ['application/vnd.api+json', 200],
    ['image/png', 200],
    ['application/jsonp', 415],
    ['text/plain; x=application/json', 415],
    ['text/plain, application/json', 415],
    ['é//', 415],
    ['', 415],
  ])('requireContentType answers %j with %i', async (type, status) => {
    const site = await serve(
      host,
      new Chain(requireContentType('JSON', '+json', 'image/*')).then(ok),
    );
    const head = ['POST / HTTP/1.1', 'Host: x', `Content-Type: ${type}`];
    expect((await raw(site, [...head, 'Content-Length: 1'], 'x')).status).toBe(status);
    expect(
      (await raw(site, [...head, 'Transfer-Encoding: chunked'], '1\r\nx\r\n0\r\n\r\n')).status,
    ).toBe(status);
    expect((await raw(site, [...head, 'Content-Length: 0'])).status).toBe(200);
    expect((await raw(site, head)).status).toBe(200);
  });

  test("setHeaders sets fixed headers, which one request's additions do not change", async () => {
    const chain = new Chain(setHeaders({ 'X-One': 1, 'X-List': ['a', 'b'] }));
    const site = await serve(
      host,
      chain.then((_req, res) => res.appendHeader('X-List', 'c').end()),
    );
    for (let i = 0; i < 2; i++)
      await site.get('/').expect('X-One', '1').expect('X-List', 'a, b, c');
  });

  test('roundRobin takes turns, and passes failures on', async () => {
    const say = (text) => (_req, res) => res.end(text);
    const site = await serve(
      host,
      new Chain().then(
        roundRobin(say('a'), (_q, _s, next) => next(boom), new Chain().then(say('c'))),
      ),
    );
    for (const expected of ['a', 500, 'c', 'a']) await site.get('/').expect(expected);
    expect(site.errors()).toEqual([boom]);
  });
});

test.each([
  ['timeout', [0], /ms must be a number/],
  ['timeout', ['5s'], /ms must be a number/],
  ['timeout', [2 ** 31], /ms must be a number/],
  ['timeout', [5, { status: 200 }], /status must be a 4xx or 5xx/],
  ['logger', [console.log], /takes an options object/],
  ['logger', [{ log: {} }], /log must be a function or a logger/],
  ['recover', [{ onerror: ok }], /no option "onerror"/],
  ['apiKey', [], /takes an options object/],
  ['apiKey', [{ verify: ok, header: 'a b' }], /header must be an HTTP token/],
  ['basicAuth', [{ verify: ok, realm: 'a\r\nb' }], /realm must be/],
  ['bearerAuth', [{}], /verify must be a function/],
  ['authorize', [], /test must be a function/],
  ['allowMethods', [], /one or more methods/],
  ['allowMethods', ['GET, POST'], /HTTP token/],
  ['requireContentType', ['nonsense'], /media type/],
  ['setHeaders', [{ a: 'b\nc' }], /the value of a must be/],
  ['setHeaders', [{ a: undefined }], /the value of a must be/],
  ['setHeaders', [new Map()], /an object of header names/],
  ['concurrencyLimit', [{ max: 0 }], /max must be a whole number, 1 or more/],
  ['concurrencyLimit', [{ max: 1, queue: Infinity }], /queue must be a whole number/],
  ['cache', [{}], /ttlMs must be/],
  ['cache', [{ ttlMs: 1, store: 'redis://' }], /store must be a Keyv/],
  ['resource', ['db', { acquire: ok }], /release must be a function/],
  ['roundRobin', [], /at least one handler/],
])('%s refuses %j at start-up', (name, args, message) => {
  expect(() => wrappers[name](...args)).toThrow(message);
});

test.each(['logger', 'recover', 'requestId', 'timeout', 'cache', 'classic'])(
  '%s passed uncalled fails at once',
  (name) => {
    expect(() => new Chain(wrappers[name])).toThrow(`write ${name}(), not ${name}`);
  },
);
