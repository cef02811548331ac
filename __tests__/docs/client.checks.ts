import { upstream } from '../helpers/upstream';
import { runApart } from './samples';

const withUpstream = (answer, check) => ({
  prepare: async () => ({ origin: (await upstream(answer)).url }),
  check,
});

export const clientChecks = {
  'docs/client.md: Outgoing requests': withUpstream(
    (req, res) => res.writeHead(req.headers.authorization === 'Bearer fresh' ? 200 : 401).end(),
    (_site, { response, logged }) => expect([response.status, logged.length]).toEqual([200, 1]),
  ),
  'docs/client.md: Retries': withUpstream(
    (_req, res, n) =>
      res.writeHead(409, { 'Retry-After': 0, ...(n > 1 && { 'X-Final': 1 }) }).end(),
    async (_site, { api, origin, logged }) => {
      await api(origin, { method: 'POST' });
      expect(logged).toEqual(['attempt 1 failed; waiting 0 ms']);
    },
  ),
  'docs/client.md: Mocking with msw': {
    async apart(code) {
      const { url, seen } = await upstream();
      expect([await runApart(`const origin = '${url}';\n${code}`), seen]).toEqual([[['Emma']], []]);
    },
  },
  'docs/client.md: A circuit breaker': withUpstream(
    (_req, res) => res.writeHead(503).end(),
    async (_site, { api, origin }) => {
      for (let i = 0; i < 5; i++) expect((await api(origin)).status).toBe(503);
      await expect(api(origin)).rejects.toMatchObject({ code: 'EOPENBREAKER' });
    },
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
