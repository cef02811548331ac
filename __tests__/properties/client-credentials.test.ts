/** Wherever credentials are added, no write is done twice, and nobody gets a reply that was made for another. */
import * as stock from 'chainware/client';
import fc from 'fast-check';
import { Agent } from 'undici7';
import { afterTest } from '../helpers/cleanup';
import { text, upstream } from '../helpers/upstream';
import { settings, timeLimit } from './settings';

const others = {
  cache: () => stock.cache(),
  retry: () => stock.retry({ baseDelayMs: 0 }),
  timeout: () => stock.timeout(60_000),
  own: () => stock.intercept(({ request, proceed }) => proceed(new Request(request))),
  apiKey: (origin) => stock.apiKey({ origin, key: 'key' }),
};
const some = fc.subarray(Object.keys(others));

test(
  'an order is placed at most once, whichever hop the token expires at',
  async () => {
    let plan;
    const { url } = await upstream((req, res) => {
      const step = Number(req.url.slice(1));
      if (step >= plan.expiresAt && req.headers.authorization !== 'Bearer fresh')
        return res.writeHead(401).end();
      const status = plan.hops[step] ?? 200;
      // A 307 or 308 sends the order elsewhere. Any other answer says that it was taken.
      if (req.method === 'POST' && status < 307) plan.orders += 1;
      res.writeHead(status, { Location: `/${step + 1}` }).end();
    });
    const hops = fc.array(fc.constantFrom(301, 302, 303, 307, 308), { maxLength: 3 });
    await fc.assert(
      fc.asyncProperty(some, some, hops, fc.nat(4), async (above, below, hops, expiresAt) => {
        plan = { hops, expiresAt, orders: 0 };
        let token = 'stale';
        const auth = stock.bearerAuth({
          origin: url,
          token: () => token,
          refresh: () => (token = 'fresh'),
        });
        const make = (names) => names.map((name) => others[name](url));
        const send = new stock.ClientChain(...make(above), auth, ...make(below)).then(fetch);
        const response = await send(`${url}/0`, { method: 'POST', body: 'book' });
        await response.text();
        expect(response.ok ? [1] : [0, 1]).toContain(plan.orders);
        if (expiresAt === 0) expect(response.ok).toBe(true);
      }),
      settings,
    );
  },
  timeLimit,
);

test(
  'a cache gives nobody the reply to credentials that are not theirs',
  async () => {
    let [header, user, hits] = [undefined, undefined, 0];
    const { url } = await upstream((req, res) =>
      res
        .writeHead(200, { 'Cache-Control': 'public, max-age=60', Vary: header })
        .end(req.headers[header]),
    );
    const agent = new Agent();
    afterTest(() => agent.destroy());
    const dispatcher = agent.compose(
      (dispatch) => (options, handler) =>
        dispatch({ ...options, headers: { ...options.headers, [header]: user } }, handler),
    );
    const signed = (request) =>
      new Request(request, { headers: { ...Object.fromEntries(request.headers), [header]: user } });
    const adding = (next) => (request) => next(signed(request));
    const ways = {
      above: (chain) => new stock.ClientChain(adding).extend(chain).then(fetch),
      below: (chain) => chain.append(adding).then(fetch),
      transport: (chain) => chain.then((request) => fetch(signed(request))),
      inPlace: (chain) =>
        chain.then((request) => (request.headers.set(header, user), fetch(request))),
      dispatcher: (chain) => (input) => chain.then(fetch)(input, { dispatcher }),
    };
    await fc.assert(
      fc.asyncProperty(
        fc.constantFrom(...Object.keys(ways)),
        fc.constantFrom('authorization', 'cookie', 'x-auth-token'),
        fc.record({ shared: fc.boolean() }),
        some,
        fc.array(fc.constantFrom('first', 'second'), { minLength: 3, maxLength: 4 }),
        async (way, name, options, below, users) => {
          header = name;
          const send = ways[way](
            new stock.ClientChain(stock.cache(options), ...below.map((each) => others[each](url))),
          );
          for (user of users) {
            const response = await send(url);
            hits += response.headers.has('age');
            expect(await text(response)).toBe(user);
          }
        },
      ),
      settings,
    );
    expect(hits).toBeGreaterThan(0);
  },
  timeLimit,
);
