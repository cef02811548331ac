import { Chain } from 'chainware';
import { allowMethods } from 'chainware/wrappers';
import { hosts, serve } from '../helpers/hosts';
import { ok } from '../helpers/wrappers';

describe.each(hosts)('on %s', (_name, host) => {
  test('allowMethods answers 405 with Allow, and GET allows HEAD', async () => {
    const site = await serve(host, new Chain(allowMethods('get', 'POST')).then(ok));
    for (const method of ['get', 'head', 'post']) await site[method]('/').expect(200);
    await site
      .delete('/')
      .expect(405)
      .expect('Allow', 'GET, HEAD, POST')
      .expect('Content-Type', /problem/);
  });
});
