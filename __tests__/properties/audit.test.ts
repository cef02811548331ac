/** Generated apps get real requests with no credentials. What then runs must be open in the audit. */
import { annotate, Chain, fromExpress, listRoutes, toExpress, unless, when } from 'chainware';
import fc from 'fast-check';
import http from 'node:http';
import { patchedExpresses, withPromiseRouter } from '../helpers/agents';
import { afterTest } from '../helpers/cleanup';
import { expresses, listen } from '../helpers/hosts';
import { takeWarnings } from '../helpers/process';
import { reply } from '../helpers/wrappers';
import { settings, timeLimit } from './settings';

const pathOf = (...words) =>
  fc.array(fc.constantFrom(...words), { maxLength: 2 }).map((some) => `/${some.join('/')}`);
const path = pathOf('a', 'a', 'b', 'A', ':p', ':q').filter((text) => !/(:.)\/\1/.test(text));
const pattern = fc
  .tuple(fc.constantFrom('', '', 'GET ', 'POST ', 'HEAD '), pathOf('a', 'b', ':x'), fc.boolean())
  .map(([method, base, below]) => method + (below ? `${base.replace(/\/$/, '')}/*` : base));
const guard = fc.record({
  form: fc.constantFrom('wrapper', 'plain', 'adapted'),
  only: fc.option(
    fc.tuple(fc.constantFrom('when', 'unless'), fc.array(pattern, { minLength: 1, maxLength: 2 })),
    { freq: 2 },
  ),
});
const list = fc.record({
  method: fc.constantFrom('get', 'get', 'post', 'all'),
  guard: fc.option(guard, { freq: 2 }),
  handler: fc.constantFrom('plain', 'plain', 'then', 'none'),
});
/** A guard, then a route whose path is the guard's or differs a little. */
const nearMiss = fc
  .tuple(
    path,
    guard,
    list,
    fc.constantFrom(['', ''], [':p', ':r'], [':q', 'a'], ['a', 'A'], ['a', ':r']),
  )
  .map(([path, guard, list, [from, to]]) => [
    { path, guard },
    { path: path.replace(from, to), lists: [{ ...list, guard: null }] },
  ]);
const { tree } = fc.letrec((tie) => ({
  tree: fc.record({
    caseSensitive: fc.constantFrom(false, false, true),
    param: fc.constantFrom(null, null, 'p', 'q'),
    items: fc
      .array(tie('item'), { minLength: 1, maxLength: 4, size: 'max' })
      .map((some) => some.flat()),
  }),
  item: fc.oneof(
    { maxDepth: 2 },
    nearMiss,
    fc.record({ path, lists: fc.array(list, { minLength: 1, maxLength: 3 }) }),
    fc.record({ path: fc.oneof(fc.constant('/'), path), guard }),
    fc.record({
      path,
      inner: fc.constantFrom('router', 'router', 'app'),
      tree: tie('tree'),
      under: fc.option(guard, { freq: 2 }),
    }),
  ),
}));
const piece = fc.oneof(
  { arbitrary: fc.constantFrom('/a', '/b', '/c', '/A'), weight: 4 },
  {
    arbitrary: fc.constantFrom('/', '//a', '/%61', '/..', '/.', '/a%2Fb', '/a.b', '\\a'),
    weight: 1,
  },
);
const request = fc.tuple(
  fc.constantFrom('GET', 'GET', 'POST', 'HEAD'),
  fc.array(piece, { maxLength: 4 }).map((pieces) => pieces.join('').replace(/^(?!\/)/, '/')),
);

const named = (name, fn) => Object.defineProperty(fn, 'name', { value: name });

function wrapperFor({ form, only }) {
  const refuse =
    form === 'wrapper'
      ? annotate((_next) => (_req, res) => reply(res, 401), { tags: ['auth'] })
      : fromExpress(middlewareFor({ form: 'plain' }));
  return only ? { when, unless }[only[0]](only[1], refuse) : refuse;
}

const middlewareFor = (spec) =>
  spec.form === 'plain' && !spec.only
    ? annotate((_req, res, _next) => reply(res, 401), { tags: ['auth'] })
    : toExpress(wrapperFor(spec));

/** Each list of a route starts with middleware named `route<id>.<list>`, by which the audit's entries are told apart. */
function build(express, root, ran) {
  let routes = 0;
  const fill = (kind, { caseSensitive, param, items }) => {
    const target =
      kind === 'app'
        ? express().set('case sensitive routing', caseSensitive).set('env', 'test')
        : express.Router({ caseSensitive });
    if (param) target.param(param, (_req, _res, next, _value) => next('route'));
    for (const { path, lists, guard, inner, tree, under } of items) {
      if (guard) target.use(path, middlewareFor(guard));
      else if (inner) {
        const made = fill(inner, tree);
        target.use(path, under ? new Chain(wrapperFor(under)).then(made) : made);
      } else {
        const [route, id] = [target.route(path), routes++];
        for (const [index, { method, guard, handler }] of lists.entries()) {
          const label = `route${id}.${index}`;
          // A function given to `all` that declares `next` is middleware to the audit, unless it is last.
          const run = (req) => ran.push({ label, method: req.method });
          const answer =
            method === 'all'
              ? (req, res) => (run(req), res.end())
              : (req, _res, next) => (run(req), next());
          const last = { plain: [answer], then: [new Chain().then(answer)], none: [] }[handler];
          if (handler === 'none' && !guard) continue;
          const marker = handler === 'none' ? [] : named(label, (_req, _res, next) => next());
          route[method]([marker, guard ? middlewareFor(guard) : [], last].flat());
        }
      }
    }
    return target;
  };
  return fill('app', root);
}

/** Express keeps no trace of where one call to `route.get` ended and the next began. */
const hasOneListForEachMethod = ({ items }, patched) =>
  items.every(({ lists = [], tree }) => {
    const methods = lists.map(({ method }) => method);
    // express-promise-router also hides how many parameters a function declares.
    if (
      patched &&
      lists.slice(0, -1).some(({ method, handler }) => method === 'all' && handler !== 'none')
    )
      return false;
    return (
      new Set(methods).size === methods.length && (!tree || hasOneListForEachMethod(tree, patched))
    );
  });

test.each([
  ...expresses.map(([name, express]) => [name, () => express]),
  ...patchedExpresses,
  ['express-promise-router', withPromiseRouter],
])(
  'on %s, no handler that the audit calls guarded runs without credentials',
  async (_name, load) => {
    const express = load();
    let app;
    const site = await listen((req, res) => app(req, res));
    const agent = new http.Agent({ keepAlive: true });
    afterTest(() => agent.destroy());
    const send = ([method, path]) =>
      new Promise((resolve, reject) => {
        const options = { host: '127.0.0.1', port: site.port, agent, method, path };
        http
          .request(options, (res) => res.on('end', resolve).resume())
          .on('error', reject)
          .end();
      });
    const totals = { ran: 0, guarded: 0 };
    const apps = tree.filter((root) => hasOneListForEachMethod(root, load === withPromiseRouter));

    await fc.assert(
      fc.asyncProperty(
        apps,
        fc.array(request, { minLength: 25, maxLength: 25 }),
        async (root, requests) => {
          const ran = [];
          app = build(express, root, ran);
          await Promise.all(requests.map(send));
          const routes = listRoutes(app);
          const isGuarded = ({ tags }) => tags.includes('auth');
          const labelOf = ({ before }) =>
            before.findLast(({ name }) => /^route\d/.test(name))?.name ?? '';
          for (const { label, method } of ran) {
            const serves = (route) =>
              ['ALL', method, method === 'HEAD' && 'GET'].includes(route.method);
            const own = routes.filter(
              (route) => serves(route) && labelOf(route).split('.')[0] === label.split('.')[0],
            );
            const called = own.filter((route) => labelOf(route) === label && isGuarded(route));
            // An entry for ALL stands for the methods that have none of their own.
            expect(called.filter((route) => route.method !== 'ALL' || own.length === 1)).toEqual(
              [],
            );
            // Nor may it vanish: its route is listed as open, or something open is said to hide routes.
            expect([...own, ...routes.filter((route) => route.routesHidden)].every(isGuarded)).toBe(
              false,
            );
          }
          totals.ran += ran.length;
          totals.guarded += routes.filter(isGuarded).length;
        },
      ),
      settings,
    );
    expect(takeWarnings().filter(({ code }) => code !== 'CHAINWARE_PATTERN_INSIDE_MOUNT')).toEqual(
      [],
    );
    expect(Math.min(totals.ran, totals.guarded)).toBeGreaterThan(0);
  },
  timeLimit,
);
