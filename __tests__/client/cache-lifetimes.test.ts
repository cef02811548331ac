import { cache, ClientChain } from 'chainware/client';
import { client, text, upstream } from '../helpers/upstream';
import { latch, settle, until } from '../helpers/wait';

const url = 'http://shop.test/';
const control = (value, more) => ({ 'Cache-Control': value, ...more });

afterEach(() => jest.restoreAllMocks());

function later(seconds) {
  const now = Date.now() + seconds * 1000;
  jest.spyOn(Date, 'now').mockReturnValue(now);
}

/** Each reply's body is its number. */
function scripted(replyTo, options) {
  let count = 0;
  return new ClientChain(cache(options)).then(
    async () => new Response(`${++count}`, await replyTo(count)),
  );
}

test.each([
  ['no-store', control('no-store'), {}],
  ['always to be revalidated', control('no-cache', { ETag: '"1"' }), {}],
  ['too large', control('max-age=60'), { maxEntryBytes: 1 }],
])(
  'once a reply was %s, calls to its URL do not wait for each other',
  async (_what, headers, options) => {
    const transport = jest.fn(async () => new Response('page', { headers }));
    const send = new ClientChain(cache(options)).then(transport);
    await text(send(url));
    transport.mockClear().mockImplementation(latch);
    for (let i = 0; i < 3; i++) void send(url);
    await settle();
    expect(transport).toHaveBeenCalledTimes(3);
  },
);

test('they wait again once a reply has been stored', async () => {
  const send = scripted((n) => ({ headers: control(n === 1 ? 'no-store' : 'max-age=5') }));
  await text(send(url));
  await text(send(url));
  later(6);
  expect(await Promise.all([text(send(url)), text(send(url))])).toEqual(['3', '3']);
});

test.each([
  [control('max-age=5'), 15, 45],
  [control('max-age=5, stale-if-error=95'), 100, 300],
  [control('max-age=5', { ETag: '"1"' }), 86_405, 259_215],
])(
  'in an outside store, %j is kept for %i s and its generation for %i s',
  async (headers, ...expected) => {
    later(0);
    const seconds = [];
    const store = {
      get() {},
      set: (_key, _value, ttlMs) => seconds.unshift(Math.round(ttlMs / 1000)),
      delete() {},
    };
    await text(scripted(() => ({ headers }), { store })(url));
    await until(() => seconds.length === 2);
    expect(seconds).toEqual(expected);
  },
);

test.each([408, 429])('a %i does not drop the reply that stale-if-error needs', async (status) => {
  const send = scripted(
    (n) =>
      [{ headers: control('max-age=1, stale-if-error=60') }, { status }, { status: 503 }][n - 1],
  );
  await text(send(url));
  later(2);
  expect([(await send(url)).status, await text(send(url))]).toEqual([status, '1']);
});

test('a reply with only Last-Modified is served unchecked for a day at most', async () => {
  const send = scripted(() => ({
    headers: { 'Last-Modified': new Date(Date.now() - 730 * 864e5).toUTCString() },
  }));
  await text(send(url));
  later(86_000);
  expect(await text(send(url))).toBe('1');
  later(500);
  expect(await text(send(url))).toBe('2');
});

test.each([
  ['abc', '1'],
  ['-1', '1'],
  ['7200.0', '1'],
  ['0, 7200', '1'],
  ['7200, 0', '2'],
  ['0,7200', '1'],
  ['1', '1'],
])('with Age: %s, the second call gets reply %s', async (Age, expected) => {
  const send = scripted(() => ({ headers: control('max-age=60', { Age }) }));
  await text(send(url));
  expect(await text(send(url))).toBe(expected);
});

test('a write that is redirected to an error drops its URL all the same', async () => {
  const { url } = await upstream((req, res, n) => {
    if (req.method === 'DELETE') return res.writeHead(303, { Location: '/gone' }).end();
    res.writeHead(req.url === '/gone' ? 404 : 200, control('max-age=60')).end(`${n}`);
  });
  const send = client(cache());
  await text(send(url));
  expect((await send(url, { method: 'DELETE' })).status).toBe(404);
  expect(await text(send(url))).toBe('4');
});
