/** Whatever is around the cache, nobody gets a reply that was made for another. */
import { annotate, Chain, fromExpress, toExpress, unless, when } from 'chainware';
import { anyOf, apiKey, bearerAuth, cache, holdResponse } from 'chainware/wrappers';
import compression from 'compression';
import session from 'express-session';
import fc from 'fast-check';
import { expresses, listen } from '../helpers/hosts';
import { turn } from '../helpers/wait';
import { reply } from '../helpers/wrappers';
import { settings, timeLimit } from './settings';

/** Middleware that knows a caller by `header`, and tells the handler but not `req.user`. */
const byHeader = (header, required) => (req, res, next) => {
  req.known ??= req.headers[header];
  return required && !req.headers[header] ? reply(res, 401) : next();
};
const tagged = (middleware) => annotate(middleware, { tags: ['auth'] });
const verify = async (name) => name;

/** `Team` does not look like a credential, so what reads it has to be tagged, or set `req.user`. */
const layers = {
  stock: () => apiKey({ verify, header: 'Team' }),
  optional: () => apiKey({ verify, header: 'Team', optional: true }),
  any: () => anyOf(bearerAuth({ verify }), apiKey({ verify, header: 'Team' })),
  adapted: () => fromExpress(tagged(byHeader('team', true))),
  untagged: () => fromExpress(byHeader('x-api-key', false)),
  conditional: () => when((req) => req.headers.team, fromExpress(tagged(byHeader('team')))),
  pattern: () => unless('/a', apiKey({ verify, header: 'Team' })),
  session: () => fromExpress(session({ secret: 's', resave: false, saveUninitialized: false })),
  hold: () => (next) => (req, res) => holdResponse(res, async () => (await next(req, res), turn())),
  compression: () => fromExpress(compression({ threshold: 0 })),
};

const identityOf = (req) => req.user ?? req.known ?? req.session?.name;

/** A key has to tell apart all who get different replies, also those whom a layer below will recognise. */
const key = (req) =>
  JSON.stringify([identityOf(req), req.headers['x-api-key'], req.headers.cookie]);

const some = fc.array(fc.constantFrom(...Object.keys(layers), 'hold', 'session'), { maxLength: 3 });
const visit = fc.record({
  name: fc.constantFrom('ann', 'bob', 'cy'),
  sends: fc.constantFrom('nothing', 'nothing', 'team', 'x-api-key', 'authorization'),
  path: fc.constantFrom('/a', '/b'),
  conditional: fc.boolean(),
});
const scenario = fc.record({
  above: some,
  below: some,
  keyed: fc.boolean(),
  stored: fc.boolean(),
  startsSession: fc.boolean(),
  shape: fc.constantFrom('router', 'toExpress'),
  waves: fc.array(fc.array(visit, { minLength: 1, maxLength: 4 }), { minLength: 3, maxLength: 4 }),
});

test.each(expresses)(
  'on %s, nobody gets a reply that was made for another',
  async (_name, express) => {
    let app;
    const site = await listen((req, res) => app(req, res));
    const totals = { hits: 0, personal: 0 };

    await fc.assert(
      fc.asyncProperty(
        scenario,
        async ({ above, below, keyed, stored, startsSession, shape, waves }) => {
          const handler = async (req, res) => {
            await turn();
            // Only the test knows who an anonymous visitor is.
            if (startsSession && req.session) req.session.name ??= req.headers.visitor;
            res.send(identityOf(req) ?? 'everyone');
          };
          const make = (names) => new Chain(...names.map((name) => layers[name]()));
          const outer = make(above).append(
            cache({
              ttlMs: 60_000,
              key: keyed ? key : undefined,
              store: stored ? new Map() : undefined,
            }),
          );
          const router = express.Router().use(make(below).then(handler));
          app = express().use(shape === 'router' ? outer.then(router) : [toExpress(outer), router]);

          const cookies = {};
          const send = async ({ name, sends, path, conditional }) => {
            const headers = {
              visitor: name,
              [sends]: sends === 'authorization' ? `Bearer ${name}` : name,
            };
            if (cookies[name]) headers.cookie = cookies[name];
            if (conditional) headers['if-none-match'] = '"old"';
            const response = await site.get(path).set(headers);
            cookies[name] = response.headers['set-cookie']?.[0].split(';')[0] ?? cookies[name];
            expect([name, 'everyone', '']).toContain(response.status === 401 ? '' : response.text);
            totals.hits += response.headers['x-cache'] === 'HIT';
            totals.personal += response.text === name;
          };
          for (const wave of waves) await Promise.all(wave.map(send));
        },
      ),
      settings,
    );
    expect(Math.min(totals.hits, totals.personal)).toBeGreaterThan(0);
  },
  timeLimit,
);
