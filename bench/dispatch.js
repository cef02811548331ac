/** Measures one contender's dispatch, with no HTTP: `node bench/dispatch.js <name> <layers>`. */
const { Chain, fromExpress } = require('chainware');
const { compose: composeMiddleware } = require('compose-middleware');
const connect = require('connect');
const express = require('express');
const koaCompose = require('koa-compose');

const WINDOWS = 30;
const WINDOW_MS = 25;

const [name, size] = process.argv.slice(2);
const layers = Number(size);
const many = (make) => Array.from({ length: layers }, make);

// Each layer counts itself, so that the harness can check that all of them ran.
const sync = () => (next) => (req, res) => {
  req.count += 1;
  return next(req, res);
};
const awaiting = () => (next) => async (req, res) => {
  req.count += 1;
  await next(req, res);
};
const catching = () => (next) => async (req, res) => {
  req.count += 1;
  try {
    await next(req, res);
  } catch {
    res.end();
  }
};
const middleware = () => (req, _res, next) => {
  req.count += 1;
  next();
};
const koaMiddleware = () => async (ctx, next) => {
  ctx.req.count += 1;
  await next();
};
/** Compiles each layer from source of its own, which lets V8 inline a hand-nested stack whole. */
const distinct = (make) => (_, index) => new Function(`return (${make})(); // ${index}`)();

const handler = (_req, res) => void res.end();
const byHand = (wrappers) => wrappers.reduceRight((next, wrapper) => wrapper(next), handler);
const chained = (wrappers) => new Chain(...wrappers).then(handler);

const contenders = {
  'sync by hand': () => byHand(many(sync)),
  'sync chainware': () => chained(many(sync)),
  'distinct by hand': () => byHand(many(distinct(sync))),
  'distinct chainware': () => chained(many(distinct(sync))),
  'adapted chainware': () => chained(many(middleware).map(fromExpress)),
  'express.Router': () => express.Router().use(...many(middleware), handler),
  'express.Route'() {
    const route = new express.Route('/').get(...many(middleware), handler);
    return (req, res, next) => route.dispatch(req, res, next);
  },
  connect: () => [...many(middleware), handler].reduce((app, each) => app.use(each), connect()),
  'compose-middleware': () => composeMiddleware([...many(middleware), handler]),
  'async chainware': () => chained(many(awaiting)),
  'catching chainware': () => chained(many(catching)),
  'koa-compose'() {
    const run = koaCompose([...many(koaMiddleware), (ctx) => void ctx.res.end()]);
    return (req, res) => run({ req, res });
  },
};

class StandIn {
  writableEnded = false;
  end() {
    this.writableEnded = true;
  }
  on() {}
}

function hostNext(error) {
  throw error ?? new Error('The request fell through.');
}

/** The last request is kept, so that no contender's objects are optimised away. */
const kept = { req: undefined, res: undefined };

function start(dispatch) {
  kept.req = { method: 'GET', url: '/', count: 0, next: hostNext };
  kept.res = new StandIn();
  return dispatch(kept.req, kept.res, hostNext);
}

function check() {
  if (kept.req.count !== layers || !kept.res.writableEnded) throw new Error('A layer did not run.');
}

/** The fastest of many short windows, which other work on the machine has disturbed least. */
async function nanosecondsEach(batch, size) {
  const windows = [];
  while (windows.length < WINDOWS) {
    const began = performance.now();
    let done = 0;
    for (; performance.now() - began < WINDOW_MS; done += size) await batch(size);
    windows.push(((performance.now() - began) * 1e6) / done);
  }
  return Math.min(...windows);
}

async function main() {
  if (name === 'build') {
    const wrappers = many(sync);
    return nanosecondsEach(() => (kept.req = chained(wrappers)), 1);
  }
  const dispatch = contenders[name]();
  const first = start(dispatch);
  await first;
  const inTurn = async (size) => {
    for (let i = 0; i < size; i++) check(await start(dispatch));
  };
  const atOnce = (size) => {
    for (let i = 0; i < size; i++) check(start(dispatch));
  };
  return nanosecondsEach(first instanceof Promise ? inTurn : atOnce, Math.ceil(20_000 / layers));
}

main().then(console.log);
