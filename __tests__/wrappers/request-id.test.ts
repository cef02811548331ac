import { Chain } from 'chainware';
import { requestId } from 'chainware/wrappers';
import { hosts, serve } from '../helpers/hosts';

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
});
