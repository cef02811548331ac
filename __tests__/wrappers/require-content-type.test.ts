import { Chain } from 'chainware';
import { requireContentType } from 'chainware/wrappers';
import { hosts, raw, serve } from '../helpers/hosts';
import { ok } from '../helpers/wrappers';

describe.each(hosts)('on %s', (_name, host) => {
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
});
