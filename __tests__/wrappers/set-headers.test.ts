import { Chain } from 'chainware';
import { setHeaders } from 'chainware/wrappers';
import { hosts, serve } from '../helpers/hosts';

describe.each(hosts)('on %s', (_name, host) => {
  test("setHeaders sets fixed headers, which one request's additions do not change", async () => {
    const chain = new Chain(setHeaders({ 'X-One': 1, 'X-List': ['a', 'b'] }));
    const site = await serve(
      host,
      chain.then((_req, res) => res.appendHeader('X-List', 'c').end()),
    );
    for (let i = 0; i < 2; i++)
      await site.get('/').expect('X-One', '1').expect('X-List', 'a, b, c');
  });
});
