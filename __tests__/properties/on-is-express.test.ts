/** A generated app behaves the same with `new Chain().on(x)` in place of every `x`. */
import { Chain } from 'chainware';
import fc from 'fast-check';
import { expresses, listen } from '../helpers/hosts';
import { takeWarnings } from '../helpers/process';
import { settle, turn } from '../helpers/wait';
import { settings, timeLimit } from './settings';

const fn = fc.record({
  action: fc.oneof(
    { arbitrary: fc.constant('continue'), weight: 4 },
    {
      arbitrary: fc.constantFrom(
        'respond',
        'throw',
        'reject',
        'error',
        'route',
        'router',
        'respond and fail',
        'respond and go on',
      ),
      weight: 4,
    },
  ),
  later: fc.boolean(),
  arity: fc.constantFrom(3, 3, 3, 4, 4, 0, 2),
  inArray: fc.boolean(),
});
const fns = fc.array(fn, { minLength: 1, maxLength: 4 });
const path = fc.constantFrom('/', '/a', '/:p', '/a/b', ['/a', '/b'], /^\/a/);
const verb = fc.constantFrom('get', 'get', 'post', 'all', 'head', 'options');

const { items } = fc.letrec((tie) => ({
  items: fc.array(tie('item'), { minLength: 1, maxLength: 4, size: 'max' }),
  item: fc.oneof(
    { maxDepth: 3 },
    fc.record({ kind: fc.constant('verb'), verb, path, fns }),
    fc.record({ kind: fc.constant('use'), path: fc.option(path), fns }),
    fc.record({
      kind: fc.constant('route'),
      path,
      calls: fc.array(fc.tuple(verb, fns), { minLength: 1, maxLength: 3 }),
    }),
    fc.record({ kind: fc.constant('param'), fn }),
    fc.record({
      kind: fc.constantFrom('router', 'app'),
      path: fc.constantFrom('/', '/a', '/:p'),
      before: fc.array(fn, { maxLength: 1 }),
      after: fc.array(fn, { maxLength: 1 }),
      items: tie('items'),
    }),
  ),
}));

function middleware(
  { action, later, arity },
  id,
  calls,
  kind = arity === 4 ? 'error handler' : 'step',
) {
  const run = (error, req, res, next) => {
    calls.push({
      id,
      kind,
      error: error?.message,
      url: req.url,
      base: req.baseUrl,
      params: { ...req.params },
      app: req.app.get('name'),
      mountpath: req.app.mountpath,
    });
    if (!res.headersSent) res.append('X-Seen', `${id}`);
    const failure = Object.assign(new Error(`failed in ${id}`), { status: 500 + (id % 9) });
    if (action === 'throw' && next) throw failure;
    // Express 4 does not look at a promise.
    if (action === 'reject' && next) {
      const rejected = turn().then(() => Promise.reject(failure));
      return 'lazyrouter' in req.app ? void rejected.catch(next) : rejected;
    }
    const act = () => {
      if ((action.startsWith('respond') || !next) && !res.headersSent)
        res.status(200 + (id % 3)).send(`from ${id}`);
      if (action === 'respond' || !next) return;
      next(
        { error: failure, 'respond and fail': failure, route: 'route', router: 'router' }[action],
      );
    };
    return void (later ? setImmediate(act) : act());
  };
  return {
    0: (...args) => run(undefined, ...args),
    2: (req, res) => run(undefined, req, res),
    3: (req, res, next) => run(undefined, req, res, next),
    4: (error, req, res, next) => run(error, req, res, next),
  }[arity];
}

function build(express, spec, on, calls) {
  let ids = 0;
  const make = (list) =>
    list.map((one) => {
      const made = middleware(one, ids++, calls);
      return one.inArray ? [[made]] : made;
    });
  function fill(target, list) {
    for (const item of list) {
      const { kind, path } = item;
      if (kind === 'verb') on(target)[item.verb](path, ...make(item.fns));
      else if (kind === 'use') on(target).use(...(path ? [path] : []), ...make(item.fns));
      else if (kind === 'param')
        target.param('p', middleware({ ...item.fn, arity: 3 }, ids++, calls, 'param'));
      else if (kind === 'route') {
        item.calls.reduce(
          (route, [verb, fns]) => route[verb](...make(fns)),
          on(target).route(path),
        );
      } else {
        // Only an app mounts a sub-app.
        const inner =
          kind === 'app' && target.set ? express().set('name', `app ${ids++}`) : express.Router();
        on(target).use(path, ...make(item.before), fill(inner, item.items), ...make(item.after));
      }
    }
    return target;
  }
  // Express's own error page would show a stack trace, and would break a reply that has begun.
  return fill(express().set('name', 'top'), spec)
    .use((_req, res) => res.headersSent || res.sendStatus(404))
    .use(
      (error, _req, res, _next) => res.headersSent || res.status(error.status).send(error.message),
    );
}

describe.each(expresses)('on %s', (_name, express) => {
  async function check(compare) {
    let app;
    const site = await listen((req, res) => app(req, res));
    const method = fc.constantFrom('GET', 'GET', 'HEAD', 'OPTIONS', 'POST');
    const property = fc.asyncProperty(items, method, async (spec, method) => {
      for (const path of ['/', '/a', '/a/b']) {
        await compare(async (on) => {
          const calls = [];
          app = build(express, spec, on, calls);
          const response = await fetch(site.url + path, { method });
          const headers = { ...Object.fromEntries(response.headers), date: undefined };
          const body = await response.text();
          // Functions may go on after the reply.
          for (let seen = -1; seen < calls.length; await settle()) seen = calls.length;
          return { calls, status: response.status, headers, body };
        });
      }
    });
    await fc.assert(property, settings);
  }

  test(
    'an empty chain changes no status, header or body, and no order of calls',
    () =>
      check(async (outcome) => {
        expect(await outcome((x) => new Chain().on(x))).toEqual(await outcome((x) => x));
      }),
    timeLimit,
  );

  test(
    'behind a guard that refuses everything, no step runs but error handlers',
    async () => {
      const refuse = () => (_req, res) => res.headersSent || res.sendStatus(401);
      await check(async (outcome) => {
        const { calls } = await outcome((x) => new Chain(refuse).on(x));
        expect(calls.filter(({ kind }) => kind === 'step')).toEqual([]);
      });
      expect(takeWarnings()).toEqual([]);
    },
    timeLimit,
  );
});
