import { Chain } from 'chainware';
import { classic, logger, requestId, timeout } from 'chainware/wrappers';
import { once } from 'node:events';
import net from 'node:net';
import pino from 'pino';
import { dial, hosts, listen, raw, serve } from '../helpers/hosts';
import { nextWarning } from '../helpers/process';
import { latch, turn, until } from '../helpers/wait';
import { boom, explode, ok, reply } from '../helpers/wrappers';

describe.each(hosts)('logger on %s', (_name, host) => {
  const logging = async (handler, chainOf = (log) => classic({ log })) => {
    const entries = [];
    const site = await serve(host, chainOf((entry) => entries.push(entry)).then(handler));
    const entry = async () => {
      await until(() => entries.length > 0);
      await turn();
      expect(entries).toHaveLength(1);
      return entries.pop();
    };
    return Object.assign(site, { entry });
  };

  test('writes one entry with every field', async () => {
    const site = await logging(
      (_req, res) => void setImmediate(() => (res.write('é'), res.end('00ff', 'hex'))),
    );
    const { headers } = await site.post('/a?b=1');
    expect(await site.entry()).toEqual({
      method: 'POST',
      url: '/a?b=1',
      status: 200,
      bytes: 4,
      durationMs: expect.any(Number),
      requestId: headers['x-request-id'],
      aborted: false,
      answeredBy: 'handler',
    });
    await site.head('/');
    expect(await site.entry()).toMatchObject({ bytes: 0 });
  });

  test('a large reply on a closing connection is not taken for a hang-up', async () => {
    const site = await logging((_req, res) => res.end(Buffer.alloc(20e6)));
    await raw(site, ['GET / HTTP/1.1', 'Host: x']);
    expect(await site.entry()).toMatchObject({ status: 200, bytes: 20e6, aborted: false });
  });

  test('records the error that recover answered', async () => {
    const site = await logging(explode);
    await site.get('/').expect(500);
    expect(await site.entry()).toMatchObject({
      status: 500,
      error: { name: 'Error', message: 'boom' },
    });
  });

  test('records the status that the host gave a failure', async () => {
    const site = await logging(
      () => Promise.reject({ status: 404, message: 'gone' }),
      (log) => new Chain(logger({ log })),
    );
    await site.get('/').expect(404);
    expect(await site.entry()).toMatchObject({ status: 404, error: { message: 'gone' } });
  });

  test('records a timeout, whatever the handler does later', async () => {
    const handler = (req, res) => req.abortSignal.addEventListener('abort', () => reply(res, 200));
    const site = await logging(handler, (log) => classic({ log }).append(timeout(5)));
    await site.get('/').expect(503);
    expect(await site.entry()).toMatchObject({
      status: 503,
      aborted: false,
      error: { name: 'TimeoutError' },
    });
  });

  test.each([
    ['never answers', () => {}, 499],
    ['answers afterwards', (_req, res) => once(res, 'close').then(() => res.end('ok')), 499],
    ['is streaming', (_req, res) => void res.write('part'), 200],
  ])('a hang-up is one entry marked aborted when the handler %s', async (_how, handler, status) => {
    const entered = latch();
    const site = await logging((req, res) => (entered.open(), handler(req, res)));
    const hangUp = dial(site);
    await entered;
    hangUp();
    expect(await site.entry()).toMatchObject({ aborted: true, status });
  });

  test('a hang-up while an ended reply is still buffered is marked aborted', async () => {
    const site = await logging((_req, res) => res.end(Buffer.alloc(50e6)));
    const socket = net.connect(site.port, '127.0.0.1');
    socket.write('GET / HTTP/1.1\r\nHost: x\r\n\r\n');
    await once(socket, 'data');
    socket.destroy();
    expect(await site.entry()).toMatchObject({ aborted: true });
  });

  test.each([
    ['/?access_token=s3&author=eliot&keyword=k', '/?access_token=REDACTED&author=eliot&keyword=k'],
    [
      '/?API-Key=s3&apiKey=s3&user[password]=s3',
      '/?API-Key=REDACTED&apiKey=REDACTED&user[password]=REDACTED',
    ],
    ['/?%74oken=s3&X-Amz-Signature=s3;s3', '/?%74oken=REDACTED&X-Amz-Signature=REDACTED'],
    ['/?to=/a?key=s3', '/?to=/a?key=REDACTED'],
    ['/?next=%2Freset%3Ftoken%3Ds3&to=%2Fa%3Fb%3Dc', '/?next=REDACTED&to=%2Fa%3Fb%3Dc'],
    ['/?a=%252F%253Fkey%253Ds3&b=ftp%3A%2F%2Fann%3As3%40x', '/?a=REDACTED&b=REDACTED'],
    [
      '/?accesskey=s3&passphrase=s3&monkey=1%',
      '/?accesskey=REDACTED&passphrase=REDACTED&monkey=1%',
    ],
    ['/?client_assertion=s3&SAMLResponse=s3', '/?client_assertion=REDACTED&SAMLResponse=REDACTED'],
    ['http://ann:s3@shop.test/a', 'http://shop.test/a'],
  ])('%s is logged without credentials', async (url, logged) => {
    const site = await logging(ok);
    await raw(site, [`GET ${url} HTTP/1.1`, 'Host: x', 'Authorization: Bearer s3', 'Cookie: a=s3']);
    const entry = await site.entry();
    expect(entry.url).toBe(logged);
    expect(JSON.stringify(entry)).not.toContain('s3');
  });

  test("an error's control characters are escaped, and its other fields left out", async () => {
    const site = await logging(() =>
      Promise.reject(Object.assign(new Error('a\nb\x1b[2J\x9b'), { token: 's3' })),
    );
    await site.get('/');
    const { error } = await site.entry();
    expect(error).toEqual({
      name: 'Error',
      message: 'a\\nb\\u001b[2J\\u009b',
      stack: expect.stringMatching(/^Error: a\\nb\P{Cc}+(\n {4}at \P{Cc}+)+$/u),
    });
  });
});

test('logger takes pino as it is, and sends failures to its error level', async () => {
  const lines = [];
  const log = pino({}, { write: (line) => lines.push(JSON.parse(line)) });
  const site = await listen(
    classic({ log }).then((req, res) => (req.url === '/' ? res.end() : explode())),
  );
  await site.get('/');
  await site.get('/fail');
  expect(lines).toMatchObject([
    { level: 30, status: 200 },
    { level: 50, error: { message: 'boom' } },
  ]);
});

test('logger prints JSON by default, and a failing log costs no reply', async () => {
  const print = jest.spyOn(console, 'log').mockImplementation(() => {});
  await (await listen(new Chain(logger(), logger({ log: explode })).then(ok))).get('/').expect(200);
  expect(JSON.parse(print.mock.calls[0][0])).toMatchObject({ status: 200 });
  expect((await nextWarning()).cause).toBe(boom);
  print.mockRestore();
});

describe.each(hosts)('requestId on %s', (_name, host) => {
  test.each([
    [['x-REQUEST-id:  abc-1_2.3:4 '], /^abc-1_2\.3:4$/],
    [['X-Request-Id: Root=1-67891233-abcdef01'], /^Root=1-67891233-abcdef01$/],
    [['X-Request-Id: web1/AbCd-000001'], /^web1\/AbCd-000001$/],
    [['X-Request-Id: |a+b/c==.1;o=1'], /^\|a\+b\/c==\.1;o=1$/],
    ...[
      [],
      ['X-Request-Id:'],
      [`X-Request-Id: ${'a'.repeat(65)}`],
      ['X-Request-Id: <b> é'],
      ['X-Request-Id: a', 'X-Request-Id: b'],
    ].map((lines) => [lines, /^[\da-f-]{36}$/]),
  ])('given %j, the id matches %s, also through two stacks', async (lines, pattern) => {
    const chain = new Chain(
      requestId(),
      (next) => (req, res) => next(Object.assign(req, { first: req.id }), res),
      requestId(),
    );
    const site = await serve(
      host,
      chain.then((req, res) => res.end(req.first)),
    );
    const { text } = await raw(site, ['GET / HTTP/1.1', 'Host: x', ...lines]);
    const id = text.split('\r\n\r\n')[1];
    expect(id).toMatch(pattern);
    expect(text).toContain(`X-Request-Id: ${id}\r\n`);
  });
});

test('classic is requestId, logger and recover', () => {
  expect(classic().names).toEqual(['requestId', 'logger', 'recover']);
});
