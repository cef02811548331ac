/**
 * Any path that Express takes, middleware that answers, whatever may set `req.user`, `route` and `group`.
 * A request with no credentials may reach only what the audit calls open.
 */
import { annotate, Chain, fromExpress, listRoutes, provide, toExpress } from 'chainware';
import { apiKey, authorize } from 'chainware/wrappers';
import fc from 'fast-check';
import { expresses, listen } from '../helpers/hosts';
import { takeWarnings } from '../helpers/process';
import { settings, timeLimit } from './settings';

const URLS = ['/', '/a', '/a', '/A', '/b', '/a/b', '/a/b', '/b/a', '/a/a/b', '/ab'];

function appsFor(isFive) {
  const pattern = fc.record({
    source: fc.constantFrom('^/a', '^/b', '/a', '^/a(?=/|$)', '^/[ab]$'),
    flags: fc.constantFrom('', '', 'i', 'g', 'y', 'gi'),
  });
  const text = fc.constantFrom(
    '/',
    '/a',
    '/a',
    '/b',
    '/a/b',
    '/:p',
    isFive ? '/a{/:p}' : '/a/:p?',
    isFive ? '{/:p}/b' : '/:p?/b',
  );
  const path = fc.oneof(text, text, pattern, fc.tuple(text, fc.oneof(text, pattern)));
  const step = fc.constantFrom(
    'guard',
    'optional',
    'optional',
    'authorize',
    'authorize',
    'guest',
    'provided guest',
    'json',
  );
  const steps = fc.oneof(fc.array(step, { maxLength: 3 }), fc.constant(['optional', 'authorize']));
  return fc.letrec((tie) => ({
    items: fc.array(tie('item'), { minLength: 1, maxLength: 5, size: 'max' }),
    item: fc.oneof(
      { maxDepth: 2 },
      fc.record({
        kind: fc.constantFrom('get', 'route', 'files', 'files first', 'passes'),
        path,
        steps,
      }),
      fc.record({ kind: fc.constant('middleware'), path: fc.oneof(fc.constant('/'), path), steps }),
      fc.record({ kind: fc.constantFrom('use', 'group'), path, steps, items: tie('items') }),
    ),
  })).items;
}

const toPath = (path) =>
  Array.isArray(path) ? path.map(toPath) : path.source ? new RegExp(path.source, path.flags) : path;
const setGuest = (req, _res, next) => ((req.user = 'guest'), next());

function build(express, items, endpoints) {
  const wrappers = {
    guard: () => apiKey({ verify: () => false }),
    optional: () => apiKey({ verify: () => false, optional: true }),
    authorize: () => authorize(() => true),
    guest: () => fromExpress(setGuest),
    'provided guest': () => provide('user', () => 'guest'),
    json: () => fromExpress(express.json()),
  };
  /** Its entries in the audit are found by its tag. */
  function endpoint(isFiles) {
    const found = { tag: `e${endpoints.length}`, isOpen: false };
    endpoints.push(found);
    const handler = (_req, res) => ((found.isOpen = true), res.end());
    const serveStatic = (req, res, _next) => handler(req, res);
    return annotate(isFiles ? serveStatic : handler, { tags: [found.tag] });
  }
  const router = express.Router();
  for (const { kind, steps, items: inner, ...item } of items) {
    const [path, list] = [toPath(item.path), steps.map((name) => wrappers[name]())];
    const routes = new Chain(...list).on(router);
    if (kind === 'get') routes.get(path, endpoint());
    else if (kind === 'route') routes.route(path).post(setGuest).get(endpoint());
    else if (kind === 'files') routes.use(path, endpoint(true));
    else if (kind === 'files first')
      new Chain().on(router).use(path, endpoint(true), list, endpoint());
    else if (kind === 'passes') routes.get(path, setGuest);
    else if (kind === 'middleware') router.use(path, toExpress(new Chain(...list)));
    else routes[kind](path, build(express, inner, endpoints));
  }
  return router;
}

test.each(expresses)(
  'on %s, whatever the audit calls guarded is shut',
  async (name, express) => {
    let app;
    const site = await listen((req, res) => app(req, res));
    const totals = { open: 0, guarded: 0 };
    await fc.assert(
      fc.asyncProperty(appsFor(name === 'Express 5'), async (items) => {
        const endpoints = [];
        app = express().use(build(express, items, endpoints));
        const routes = listRoutes(app);
        for (const url of URLS) await (await fetch(site.url + url)).arrayBuffer();
        for (const { tag, isOpen } of endpoints) {
          const isCalledOpen = routes.some(
            ({ before, tags }) => before.at(-1)?.tags.includes(tag) && !tags.includes('auth'),
          );
          if (isOpen) expect([tag, isCalledOpen]).toEqual([tag, true]);
          totals.open += isOpen;
          totals.guarded += !isCalledOpen;
        }
        takeWarnings();
      }),
      settings,
    );
    expect(Math.min(totals.open, totals.guarded)).toBeGreaterThan(0);
  },
  timeLimit,
);
