/** Generated apps get a request with each set of credentials. Their documents must have foretold the answers. */
import { annotate, Chain, toExpress, unless, when } from 'chainware';
import {
  anyOf,
  apiKey,
  authorize,
  bearerAuth,
  formatProblems,
  requestAuth,
  requireContentType,
  validate,
} from 'chainware/wrappers';
import fc from 'fast-check';
import { z } from 'zod';
import { expresses, listen } from '../helpers/hosts';
import { documentOf } from '../helpers/openapi';
import { takeWarnings } from '../helpers/process';
import { ok, reply } from '../helpers/wrappers';
import { settings, timeLimit } from './settings';

const credentials = {
  bearerAuth: { Authorization: 'Bearer t' },
  apiKey: { 'X-API-Key': 'k' },
  requestAuth: { Cookie: 'sid=1' },
};
const sets = Object.keys(credentials).reduce(
  (all, name) => all.flatMap((set) => [set, [...set, name]]),
  [[]],
);
const cookie = { type: 'apiKey', in: 'cookie', name: 'sid' };
const schemes = { requestAuth: cookie, own: cookie };

const ways = (optional) => [
  bearerAuth({ verify: () => 'token', optional }),
  apiKey({ verify: () => 'key', optional }),
  requestAuth({ verify: (req) => req.headers.cookie, optional }),
];
const steps = {
  ...Object.fromEntries([...ways(false), ...ways(true)].map((way, index) => [`way${index}`, way])),
  any: anyOf(...ways(false).slice(1)),
  anyOrNone: anyOf(...ways(true).slice(0, 2)),
  own: annotate((next) => (req, res) => (req.headers.cookie ? next(req, res) : reply(res, 401)), {
    name: 'own',
    tags: ['auth'],
  }),
  authorize: authorize((user) => user !== 'key'),
  validate: validate({ headers: z.object({ 'x-api-key': z.string() }) }),
  type: requireContentType('json'),
  format: formatProblems((_problem, _req, res) => res.end()),
};
const conditions = {
  always: (step) => step,
  under: (step) => when('/m0/*', step),
  notGet: (step) => unless('GET /*', step),
  tested: (step) => when((req) => req.method === 'POST', step),
};
const stack = fc.array(
  fc.tuple(
    fc.constantFrom('always', 'always', ...Object.keys(conditions)),
    fc.constantFrom(...Object.keys(steps)),
  ),
  { maxLength: 2 },
);
const { items } = fc.letrec((tie) => ({
  items: fc.array(tie('item'), { minLength: 1, maxLength: 3 }),
  item: fc.oneof(
    { maxDepth: 2 },
    fc.record({
      method: fc.constantFrom('get', 'post', 'all'),
      optional: fc.boolean(),
      stack,
      inline: stack,
    }),
    fc.record({ stack }),
    fc.record({ stack, items: tie('items') }),
  ),
}));

const wrappersOf = (list) => list.map(([condition, step]) => conditions[condition](steps[step]));

function fill(target, list, { express, optionalId }) {
  list.forEach(({ method, optional, stack, inline, items }, index) => {
    const chain = new Chain(...wrappersOf(stack));
    const routes = chain.on(target);
    if (items) routes.use(`/m${index}`, fill(express.Router(), items, { express, optionalId }));
    else if (method)
      routes[method](`/r${index}${optional ? optionalId : ''}`, ...wrappersOf(inline), ok);
    else target.use(toExpress(chain));
  });
  return target;
}

test.each(expresses)(
  "on %s, the document's security and refusals are what a request meets",
  async (name, express) => {
    let app;
    const site = await listen((req, res) => app(req, res));
    const statuses = new Set();
    async function check(path, method, { security, responses }, set) {
      const headers = Object.assign({}, ...set.map((each) => credentials[each]));
      const response = await fetch(site.url + path.replace('{id}', '1'), {
        method,
        headers,
        body: method === 'POST' ? 'text' : undefined,
      });
      await response.arrayBuffer();
      statuses.add(response.status);
      const has = (scheme) =>
        set.includes(['own', 'authorize'].includes(scheme) ? 'requestAuth' : scheme) ||
        (scheme === 'authorize' && set.length > 0);
      const isAllowed =
        security.length === 0 || security.some((choice) => Object.keys(choice).every(has));
      if (response.status === 200) return expect(isAllowed).toBe(true);
      expect(responses).toHaveProperty(`${response.status}`);
      const { content } = responses[response.status];
      if (content) expect(Object.keys(content)).toEqual([response.headers.get('Content-Type')]);
    }
    await fc.assert(
      fc.asyncProperty(items, async (list) => {
        app = fill(express(), list, {
          express,
          optionalId: name === 'Express 5' ? '{/:id}' : '/:id?',
        });
        const { paths } = await documentOf(app, { schemes: { ...schemes, authorize: cookie } });
        for (const [path, item] of Object.entries(paths)) {
          for (const method of ['get', 'post'].filter((each) => item[each])) {
            await Promise.all(
              sets.map((set) => check(path, method.toUpperCase(), item[method], set)),
            );
          }
        }
      }),
      { ...settings, numRuns: Math.max(25, Math.ceil(settings.numRuns / 2)) },
    );
    expect([...statuses].sort()).toEqual([200, 400, 401, 403, 415]);
    expect(
      takeWarnings().filter(({ code }) => !/PATTERN_INSIDE_MOUNT|LIKELY_MISTAKE/.test(code)),
    ).toEqual([]);
  },
  timeLimit,
);
