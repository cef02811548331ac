/**
 * Generated apps are sent every URL of a small alphabet, in memory. Guards only take note, and handlers
 * pass the request on, so each endpoint learns whether any request reaches it unguarded.
 */
import { annotate, assertGuarded, listRoutes, toExpress, unless, when } from 'chainware';
import fc from 'fast-check';
import { expresses } from '../helpers/hosts';
import { takeWarnings } from '../helpers/process';
import { settings, timeLimit } from './settings';

const words = ['', '/a', '/b', '/a.c', '//a'];
const urls = [
  ...new Set(words.flatMap((a) => words.flatMap((b) => words.map((c) => a + b + c || '/')))),
];

function appsFor(isFive) {
  const plain = ['/', '/a', '/a', '/b', '/a/b', '/:p', '/a/:p'];
  const odd = isFive ? ['/a{/:p}', '/{*rest}', '/a/*rest'] : ['/a/:p?', '*', '/a/*'];
  const one = fc.constantFrom(...plain, '', '/a/', '//a', '/a//');
  const mountPath = fc.oneof({ arbitrary: one, weight: 3 }, fc.tuple(one, one));
  const routePath = fc.constantFrom(...plain, ...odd, '/a.:p', '/a/', '//a');
  const only = fc.option(
    fc.tuple(fc.constantFrom(when, unless), fc.constantFrom('/a', '/b', '/a/*', '/:x')),
    { freq: 2 },
  );
  return fc.letrec((tie) => ({
    items: fc.array(tie('item'), { minLength: 1, maxLength: 5, size: 'max' }),
    item: fc.oneof(
      { maxDepth: 2 },
      fc.record({ route: routePath }),
      fc.record({ guard: mountPath, only }),
      fc.record({ guard: mountPath }),
      fc.record({ files: fc.constantFrom('/a', '/b', '/a/b') }),
      fc.record({ mount: mountPath, items: tie('items') }),
    ),
  })).items;
}

const note = annotate((next) => (req, res) => next(Object.assign(req, { guarded: true }), res), {
  tags: ['auth'],
});

/** Each endpoint has a tag `e<n>`, by which its entries are found. */
function build(express, items, endpoints) {
  const router = express.Router();
  for (const { route, guard, only, files, mount, items: inner } of items) {
    if (guard !== undefined) router.use(guard, toExpress(only ? only[0](only[1], note) : note));
    else if (mount !== undefined) router.use(mount, build(express, inner, endpoints));
    else {
      const endpoint = { tag: `e${endpoints.length}`, reached: false, open: false };
      endpoints.push(endpoint);
      const serveStatic = (req, _res, next) => {
        endpoint.reached = true;
        endpoint.open ||= !req.guarded;
        next();
      };
      const marked = annotate(serveStatic, { tags: [endpoint.tag] });
      if (files) router.use(files, marked);
      else router.get(route, marked);
    }
  }
  return router;
}

const nameOf = ({ method, path }) => `${method} ${path}`;

test.each(expresses)(
  'on %s, the audit finds every open endpoint, and calls few others open',
  async (name, express) => {
    // The audit does not read a path that was written with a doubled slash, so those apps count apart.
    const totals = { usual: { shut: 0, calledOpen: 0 }, doubled: { shut: 0, calledOpen: 0 } };
    await fc.assert(
      fc.asyncProperty(appsFor(name === 'Express 5'), async (items) => {
        const endpoints = [];
        const total = JSON.stringify(items).includes('//') ? totals.doubled : totals.usual;
        const router = build(express, items, endpoints);
        // A stand-in that has ended keeps no chain waiting.
        const send = (url) =>
          new Promise((done) => router({ method: 'GET', url }, { writableEnded: true }, done));
        await Promise.all(urls.map(send));
        const app = express().use(router);
        const routes = listRoutes(app);
        const open = routes.filter(({ tags }) => !tags.includes('auth'));
        for (const endpoint of endpoints.filter(({ reached }) => reached)) {
          const isCalledOpen = open.some(({ before }) => before.at(-1).tags.includes(endpoint.tag));
          if (endpoint.open) expect(isCalledOpen).toBe(true);
          else [total.shut, total.calledOpen] = [total.shut + 1, total.calledOpen + isCalledOpen];
        }
        // An exception for one route leaves every other open one reported.
        for (const except of open.filter(({ pathHidden }) => !pathHidden).map(nameOf)) {
          const others = open.filter((route) => nameOf(route) !== except).length;
          if (others > 0) expect(() => assertGuarded(app, { except })).toThrow(`: ${others} route`);
        }
      }),
      settings,
    );
    expect(takeWarnings().filter(({ code }) => code !== 'CHAINWARE_PATTERN_INSIDE_MOUNT')).toEqual(
      [],
    );
    if (process.env.RUNS) console.log(name, totals);
    expect(totals.usual.calledOpen / totals.usual.shut).toBeLessThan(0.2);
  },
  timeLimit,
);
