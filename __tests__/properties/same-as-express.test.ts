/**
 * Generated apps behave the same with and without us. The cases that are left out or bridged here are
 * the intended differences, which docs/reference/contract.md lists.
 */
import { Chain, fromExpress, toExpress } from 'chainware';
import express5 from 'express';
import fc from 'fast-check';
import { subscribe } from '../helpers/agents';
import { expresses, listen } from '../helpers/hosts';
import { turn } from '../helpers/wait';
import { awaiting, pass } from '../helpers/wrappers';
import { settings, timeLimit } from './settings';

const action = fc.oneof(
  { arbitrary: fc.constant('continue'), weight: 4 },
  {
    arbitrary: fc.constantFrom('respond', 'throw', 'reject', 'error', 'route', 'router'),
    weight: 3,
  },
);
const fn = fc.record({
  action,
  later: fc.boolean(),
  forErrors: fc.constantFrom(false, false, false, true),
});
const style = fc.constantFrom('each', 'bundled', 'chained', 'awaited', 'then');
const method = fc.constantFrom('GET', 'GET', 'GET', 'HEAD', 'OPTIONS', 'POST');
const fns = fc.array(fn, { minLength: 1, maxLength: 3 });

const { items } = fc.letrec((tie) => ({
  items: fc.array(tie('item'), { minLength: 1, maxLength: 4, size: 'max' }),
  item: fc.oneof(
    { maxDepth: 3 },
    fc.record({
      verb: fc.constantFrom('use', 'get'),
      path: fc.constantFrom('/', '/a', '/:p', '/a/b'),
      fns,
      style,
    }),
    fc.record({ verb: fc.constant('use'), path: fc.constant('/'), fns, style }),
    fc.record({
      inner: fc.constantFrom('router', 'app'),
      path: fc.constantFrom('/', '/a', '/:p'),
      items: tie('items'),
      style,
    }),
  ),
}));

/** `bridge` stands in for the rejection handling that Express 4 lacks. */
function middleware({ action, later, forErrors }, id, calls, bridge) {
  const run = (error, req, res, next) => {
    calls.push([id, error?.message, req.url, req.baseUrl, { ...req.params }, req.app.get('name')]);
    res.append('X-Seen', `${id}`);
    const failure = Object.assign(new Error(`failed in ${id}`), { status: 500 + (id % 9) });
    if (action === 'throw' && !later) throw failure;
    if (action === 'throw' || action === 'reject') {
      const rejected = later ? turn().then(() => Promise.reject(failure)) : Promise.reject(failure);
      return bridge ? void rejected.catch(next) : rejected;
    }
    const act = () => {
      if (action === 'respond') res.status(200 + (id % 3)).send(`from ${id}`);
      else next({ continue: undefined, error: failure, route: 'route', router: 'router' }[action]);
    };
    return void (later ? setImmediate(act) : act());
  };
  return forErrors
    ? (error, req, res, next) => run(error, req, res, next)
    : (req, res, next) => run(undefined, req, res, next);
}

function adapt(list, style, verb) {
  const each = () => list.map((one) => (one.length === 4 ? one : toExpress(fromExpress(one))));
  if (style === 'each') return each();
  // A bundle's error handlers do not see errors from before it, which only `use` can bring them.
  if (list.some((one) => one.length === 4)) {
    return verb === 'get' && list[0].length < 4
      ? [toExpress(new Chain(awaiting, fromExpress(list)))]
      : each();
  }
  if (style === 'bundled') return [toExpress(fromExpress(list))];
  if (style === 'chained')
    return [toExpress(new Chain(...list.flatMap((one) => [pass, fromExpress(one)])))];
  if (style === 'then' && verb === 'get')
    return [new Chain(awaiting, fromExpress(list.slice(0, -1))).then(list.at(-1))];
  return [toExpress(new Chain(...list.flatMap((one) => [awaiting, fromExpress(one)]), awaiting))];
}

function build(express, spec, adapted, calls) {
  let ids = 0;
  const bridge = !adapted && 'lazyrouter' in express.application;
  const fill = (target, list) => {
    for (const { verb, path, fns, style, inner, items } of list) {
      if (inner) {
        const made = fill(
          inner === 'app' ? express().set('name', `app ${ids++}`) : express.Router(),
          items,
        );
        // Only `app.use` mounts a sub-app properly, so a Router's sub-app gets an app in between.
        const mounted =
          inner === 'app' && !target.set ? express.Router().use(made._router ?? made.router) : made;
        const through = {
          then: () => new Chain(awaiting).then(mounted),
          bundled: () => toExpress(fromExpress(mounted)),
        }[style];
        target.use(path, adapted && through ? through() : mounted);
      } else {
        const made = fns.map((one) =>
          middleware(
            one,
            ids++,
            calls,
            bridge || (one.forErrors && 'lazyrouter' in express.application),
          ),
        );
        target[verb](path, adapted ? adapt(made, style, verb) : made);
      }
    }
    return target;
  };
  return fill(express().set('name', 'top').set('env', 'test'), spec);
}

test.each(
  [
    ...expresses,
    ["Express 5 with the router's tracing channel", express5, 'express.router.request'],
    ...expresses.map(([name, express]) => [
      `${name} with our own channel`,
      express,
      'chainware.layer',
    ]),
  ].map(([name, express, channel]) => [name, { express, channel }]),
)(
  'adapted middleware cannot be told from native on %s',
  async (_name, { express, channel }) => {
    if (channel) subscribe(channel);
    let app;
    const site = await listen((req, res) => app(req, res));
    const outcome = async (spec, adapted, method, path) => {
      const calls = [];
      app = build(express, spec, adapted, calls);
      const response = await fetch(site.url + path, { method });
      const headers = Object.fromEntries(response.headers);
      // Express's own error page shows a stack trace, whose frames differ.
      const [body, trace] = (await response.text()).split('<br>');
      delete headers.date;
      const errorPage = trace || (method === 'HEAD' && response.status >= 500);
      if (errorPage) delete headers['content-length'];
      return { calls, status: response.status, headers, body };
    };
    await fc.assert(
      fc.asyncProperty(items, method, async (spec, method) => {
        for (const path of ['/', '/a', '/a/b']) {
          const adapted = await outcome(spec, true, method, path);
          expect(adapted).toEqual(await outcome(spec, false, method, path));
        }
      }),
      settings,
    );
  },
  timeLimit,
);
