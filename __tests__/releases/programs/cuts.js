/** Timeouts and hang-ups, over each kind of work that may outlive them. */
const { once } = require('node:events');
const { PassThrough } = require('node:stream');
const { setTimeout: sleep } = require('node:timers/promises');
const { classic, concurrencyLimit, resource, timeout } = require('chainware/wrappers');
const compression = require('compression');
const express = require('express');
const session = require('express-session');
const { createProxyMiddleware } = require('http-proxy-middleware');
const { latch, layouts, listen, logged, observe, send, settle, turn } = require('./tools');

/** The timer of this length waits for the program, so that the deadline falls during the work. */
const DEADLINE = 987_654;
let expire;
const { setTimeout } = globalThis;
globalThis.setTimeout = (run, ms, ...rest) => {
  if (ms === DEADLINE) expire = run;
  return setTimeout(run, ms, ...rest);
};

/** `saved` says when the store answers. */
const above = {
  nothing: () => (_req, _res, next) => next(),
  compression: () => compression({ threshold: 0 }),
  'a slow session': (saved) => {
    const store = new session.MemoryStore();
    store.set = (_id, _session, done) => saved.then(() => done());
    return session({ secret: 's', resave: false, saveUninitialized: true, store });
  },
};

/** Each calls `begun`, works until `go` resolves, and then calls `ended`. */
const works = {
  'an async handler': (go, begun, ended) => async (_req, res) => {
    await (begun(), go);
    ended(res.json('late'));
  },
  'a callback': (go, begun, ended) => (_req, res) => {
    begun(go.then(() => ended(res.json('late'))));
  },
  'a callback that tests headersSent': (go, begun, ended) => (_req, res) => {
    begun(go.then(() => ended(res.headersSent || res.json('late'))));
  },
  'a route that passes abortSignal on': (_go, begun, ended) => (req, _res, next) => {
    // A driver takes a moment to cancel its query.
    const query = sleep(DEADLINE, undefined, { signal: req.abortSignal }).finally(turn);
    begun(query.catch(next).then(ended));
  },
  'a pipe': (go, begun, ended) => (_req, res) => {
    const source = new PassThrough();
    source.pipe(res);
    begun(go.then(() => ended(source.end('late'))));
  },
  async 'a proxy'(go, begun, ended) {
    const { port } = await listen((_req, res) =>
      // The proxy may have dropped its upstream by then.
      begun(go.then(() => (res.closed ? ended() : res.end('late')))),
    );
    return createProxyMiddleware({ target: `http://127.0.0.1:${port}`, on: { proxyRes: ended } });
  },
};

/** Each gives a wrapper, and a test of whether it has let go of the request. */
const holders = {
  concurrencyLimit: () => [
    concurrencyLimit({ max: 1 }),
    async (site) => (await send(site, { path: '/quick' })).status === 200,
  ],
  resource() {
    let outcome;
    const release = (_value, { ok }) => (outcome = { ok });
    return [resource('db', { acquire: () => 'db', release }), async () => outcome ?? false];
  },
};

async function run(cause, first, holder, work, layout) {
  const [go, begun, ended, saved, closed] = Array.from({ length: 5 }, latch);
  const [wrapper, hasLetGo] = holders[holder]();
  const slow = await works[work](
    go,
    () => begun.open(),
    () => ended.open(),
  );
  const entries = [];
  const log = (entry) => entry.url === '/slow' && entries.push(logged(entry));
  const app = express().set('env', 'test');
  app.use((_req, res, next) => (closed.open(once(res, 'close')), next()), above[first](saved));
  layouts[layout](
    app,
    classic({ log }).append(timeout(DEADLINE), wrapper),
    '/:speed',
    (req, res, next) => (req.params.speed === 'slow' ? slow(req, res, next) : res.end()),
  );
  const site = await listen(app);

  const sent = send(site, { path: '/slow', headers: { 'Accept-Encoding': 'gzip' } });
  await begun.then(settle);
  if (cause === 'a timeout') expire();
  else sent.hangUp();
  await settle().then(saved.open);
  const reply = await sent;
  await closed.then(settle);
  const letGoDuringWork = await hasLetGo(site);
  go.open();
  await ended.then(settle);
  const letGoAfterWork = await hasLetGo(site);
  site.close();
  return { reply, letGoDuringWork, letGoAfterWork, log: { ...entries } };
}

observe(async (note) => {
  const choices = [
    ['a timeout', 'a hang-up'],
    ...[above, holders, works, layouts].map(Object.keys),
  ];
  const cases = choices.reduce(
    (all, more) => all.flatMap((had) => more.map((one) => [...had, one])),
    [[]],
  );
  for (const each of cases) await note(each.join(', '), await run(...each));
});
