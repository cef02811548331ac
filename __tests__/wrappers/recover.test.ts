import { Chain } from 'chainware';
import { recover } from 'chainware/wrappers';
import createError from 'http-errors';
import { once } from 'node:events';
import net from 'node:net';
import { hosts, serve } from '../helpers/hosts';
import { nextWarning } from '../helpers/process';
import { latch } from '../helpers/wait';
import { boom, explode } from '../helpers/wrappers';

describe.each(hosts)('recover on %s', (_name, host) => {
  const recovering = async (handler) => {
    const seen = [];
    const chain = new Chain(recover({ onError: (error) => seen.push(error) }));
    return Object.assign(await serve(host, chain.then(handler)), { seen });
  };

  test.each([
    [new Error('secret'), 500, undefined],
    ['secret', 500, undefined],
    [createError(404, 'No such book'), 404, 'No such book'],
    [createError(400, 'secret', { expose: false }), 400, undefined],
    [createError(503, 'secret'), 503, undefined],
    [createError(503, 'Back soon', { expose: true }), 503, 'Back soon'],
    [{ statusCode: 409, message: '"<\n' }, 409, '"<\n'],
    [{ status: 302, message: 'secret' }, 500, undefined],
  ])('%p becomes problem JSON with status %i', async (error, status, detail) => {
    const site = await recovering(() => Promise.reject(error));
    const { body } = await site
      .get('/')
      .expect(status)
      .expect('Content-Type', 'application/problem+json');
    expect(body).toEqual({ type: 'about:blank', title: expect.any(String), status, detail });
    expect([site.seen, site.errors()]).toEqual([[error], []]);
  });

  test("it sends the error's headers and drops those of the failed body", async () => {
    const described = {
      etag: '"1"',
      'content-encoding': 'gzip',
      'content-disposition': 'attachment',
      'last-modified': 'x',
      location: '/1',
    };
    const site = await recovering((_req, res) => {
      res.setHeaders(
        new Headers({
          ...described,
          'content-length': 999,
          'cache-control': 'max-age=60',
          'content-security-policy': 'x',
        }),
      );
      throw createError(429, {
        headers: { 'Retry-After': 5, 'Bad Name': 'x', Split: 'a\r\nb: c' },
      });
    });
    const { headers } = await site.get('/').expect(429);
    expect(headers).toMatchObject({
      'retry-after': '5',
      'cache-control': 'no-store',
      'content-security-policy': 'x',
    });
    for (const name of [...Object.keys(described), 'split', 'b'])
      expect(headers).not.toHaveProperty(name);
  });

  test('a failure after the first chunk never looks like a complete reply', async () => {
    const received = latch();
    const site = await recovering(async (_req, res) => {
      res.write('part');
      await received;
      explode();
    });
    // HTTP/1.0 has no chunks, so only a reset tells its client.
    const old = net.connect(site.port, '127.0.0.1').on('data', received.open);
    old.write('GET / HTTP/1.0\r\n\r\n');
    await expect(once(old, 'end')).rejects.toThrow('ECONNRESET');
    await expect(site.get('/')).rejects.toThrow();
    expect(site.seen).toEqual([boom, boom]);
  });

  test('a failure after the end leaves the reply alone', async () => {
    const site = await recovering((_req, res) => explode(res.end('ok')));
    await site.get('/').expect(200, 'ok');
    expect(site.seen).toEqual([boom]);
  });

  test.each([explode, async () => explode()])(
    'a failing onError costs no reply',
    async (onError) => {
      const site = await serve(
        host,
        new Chain(recover({ onError })).then(() => Promise.reject('x')),
      );
      await site.get('/').expect(500);
      expect((await nextWarning()).cause).toBe(boom);
    },
  );

  test('with no onError and no logger, the error goes to the console', async () => {
    const print = jest.spyOn(console, 'error').mockImplementation(() => {});
    await (await serve(host, new Chain(recover()).then(explode))).get('/').expect(500);
    expect(print.mock.calls).toEqual([[boom]]);
    print.mockRestore();
  });
});
