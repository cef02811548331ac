/** Any Router under `group`, and any spelling of a path. */
import { Chain, withFields } from 'chainware';
import fc from 'fast-check';
import { expresses, listen, raw } from '../helpers/hosts';
import { settings, timeLimit } from './settings';

const path = fc.constantFrom(
  '/',
  '/a',
  '/A/',
  '/b',
  '/:p',
  '/a/:p',
  '/a.b',
  ['/a', '/b/a'],
  /^\/a/,
  /b$/i,
);
const options = fc.record({ strict: fc.boolean(), caseSensitive: fc.boolean() });

const { router } = fc.letrec((tie) => ({
  router: fc.record({ options, items: fc.array(tie('item'), { minLength: 1, maxLength: 4 }) }),
  item: fc.oneof(
    { maxDepth: 3 },
    fc.record({ verb: fc.constantFrom('get', 'post', 'all', 'head'), path }),
    fc.record({ verb: fc.constant('use'), path: fc.constantFrom('/a', '/:p') }),
    fc.record({ how: fc.constantFrom('plain', 'use', 'group'), path, router: tie('router') }),
  ),
}));

const word = fc.constantFrom(
  'a',
  'a',
  'b',
  'A',
  'a.b',
  '%61',
  '%E0',
  '',
  '.',
  '..',
  'a;b',
  'a\\b',
  '%2F',
);
const target = fc
  .tuple(
    fc.constantFrom('', '', 'http://x'),
    fc.constantFrom('/api', '/api', '/API', '/api/'),
    fc.array(word, { maxLength: 3 }),
    fc.constantFrom('', '', '/', '?a=/b', '#a'),
  )
  .map(([host, mount, words, end]) => host + [mount, ...words].join('/') + end);
const request = fc.tuple(fc.constantFrom('GET', 'POST', 'HEAD', 'OPTIONS'), target);

function build(express, { options, items }, isPlain, ids = { next: 0 }) {
  const made = express.Router(options);
  for (const { verb, path, how, router } of items) {
    const id = ids.next++;
    if (verb) made[verb](path, (req, res) => res.set('Route', `${id} ${req.admitted}`).end());
    else if (isPlain || how === 'plain') made.use(path, build(express, router, isPlain, ids));
    else new Chain().on(made)[how](path, build(express, router, isPlain, ids));
  }
  return made;
}

const admit = (next) => (req, res) => next(withFields(req, { admitted: true }), res);

test.each(expresses)(
  'on %s, a request reaches the route that plain Express gives it to, and never without the chain',
  async (_name, express) => {
    let app;
    const site = await listen((req, res) => app(req, res));
    const routeFor = async (given, [method, target]) => {
      app = given;
      const { text } = await raw(site, [`${method} ${target} HTTP/1.1`, 'Host: x']);
      return /^Route: (.*)/m.exec(text)?.[1];
    };
    const requests = fc.array(request, { minLength: 8, maxLength: 8 });
    await fc.assert(
      fc.asyncProperty(router, requests, async (spec, requests) => {
        const [plain, grouped] = [express().set('env', 'test'), express().set('env', 'test')];
        plain.use('/api', build(express, spec, true));
        new Chain(admit).on(grouped).group('/api', build(express, spec, false));
        for (const each of requests) {
          const expected = (await routeFor(plain, each))?.replace('undefined', 'true');
          expect(await routeFor(grouped, each)).toBe(expected);
        }
      }),
      settings,
    );
  },
  timeLimit,
);
