import { upstream } from '../helpers/upstream';

const withUpstream = (answer, check) => ({
  prepare: async () => ({ origin: (await upstream(answer)).url }),
  check,
});

export const clientChecks = {
  'docs/client.md: Outgoing requests': withUpstream(
    (req, res) => res.writeHead(req.headers.authorization === 'Bearer fresh' ? 200 : 401).end(),
    (_site, { response, logged }) => expect([response.status, logged.length]).toEqual([200, 1]),
  ),
  'docs/client.md: Metrics': withUpstream(undefined, async (_site, { api, origin, counts }) => {
    await api(origin);
    expect([...counts]).toEqual([['GET 200', 1]]);
  }),
  'docs/client.md: Passing on the request id': withUpstream(
    (req, res) => res.end(JSON.stringify([req.headers['x-request-id']])),
    (site) => site.get('/books').set('X-Request-Id', 'abc').expect(['abc']),
  ),
  'docs/client.md: Canned replies in tests': async (_site, { api }) => {
    expect(await (await api('http://books.invalid')).json()).toEqual(['Emma']);
  },
};
