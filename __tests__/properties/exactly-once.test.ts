import { bubbleErrors, Chain, fromExpress, toExpress, when } from 'chainware';
import fc from 'fast-check';
import { subscribe } from '../helpers/agents';
import { dial, hosts, listen } from '../helpers/hosts';
import { takeWarnings } from '../helpers/process';
import { turn, until } from '../helpers/wait';
import { settings, timeLimit } from './settings';

/** Each takes the request's `world` and `go`, which calls `next`. */
const wrappers = {
  returns: (_w, go) => go(),
  awaits: (w, go) => w.resumes(go),
  awaitsLate: (w, go) => w.pause().then(() => w.resumes(go)),
  drops: (_w, go) => void go(),
  forgetsAwait: async (_w, go) => void go(),
  forgetsAndWorksOn: async (w, go) => void (go(), await w.pause()),
  timer: (w, go) => void w.later(go),
  detached: (w, go) => void w.later(() => w.resumes(go)),
  dropsThen: (_w, go) => void Promise.resolve(go()).then(() => {}),
  stops: (w) => w.respond(),
  stopsLater: (w) => void w.later(w.respond),
  throws: (w) => w.raise(),
  rejects: (w) => w.pause().then(w.raise),
  throwsAfter: (w, go) => w.resumes(go).then(w.raise),
  throwsMeanwhile: async (w, go) => {
    try {
      go();
    } catch (error) {
      w.seen.push(error);
    }
    w.raise();
  },
  catches: (w, go) => w.resumes(go).catch((error) => (w.seen.push(error), w.later(w.respond))),
  races: (w, go) => w.races(go),
  racesAndWorksOn: (w, go) => w.races(go).then(w.pause),
  retries: (w, go) => w.resumes(go).catch((error) => (w.seen.push(error), w.resumes(go))),
};

/** Written as users write them. */
const plain = {
  awaitsPlainly: (next) => async (req, res) => {
    req.world.entered++;
    try {
      await next(req, res);
      req.world.checkDone();
    } finally {
      req.world.resumed++;
    }
  },
  awaitsPlainlyLate: (next) => async (req, res) => {
    await req.world.pause();
    await next(req, res);
    req.world.checkDone();
  },
  awaitsPlainlyAndThrows: (next) => async (req, res) => {
    await next(req, res);
    await req.world.pause();
    req.world.raise();
  },
};

const middleware = {
  continues: (_w, next) => next(),
  continuesLater: (w, next) => void w.later(next),
  failsLater: (w, next) => void w.later(() => next(w.failure())),
};

/** A case that few seeds find: middleware passes the request to the host after its call has settled. */
const passesOnAfterARace = {
  layers: ['racesAndWorksOn', 'continuesLater'].map((kind) => ({ kind, branch: false })),
  handler: 'responds',
  split: 2,
  shape: 'toExpress',
  delays: [0],
  hangUpAfter: null,
};

const handlers = {
  responds: (w) => w.respond(),
  respondsLater: (w) => void w.later(w.respond),
  throws: (w) => w.raise(),
  rejects: (w) => w.pause().then(w.raise),
  failsLater: middleware.failsLater,
  respondsThenRejects: (w) => (w.respond(), w.pause().then(w.raise)),
};

/** One request's bookkeeping. */
function createWorld(res, delays) {
  let step = 0;
  const world = {
    raised: [],
    seen: [],
    entered: 0,
    resumed: 0,
    early: 0,
    busy: 0,
    open: 0,
    published: [],
    async pause() {
      world.busy++;
      const delay = delays[step++ % delays.length];
      for (let i = 0; i < Math.abs(delay); i++) await (delay < 0 ? null : turn());
      world.busy--;
    },
    later: (run) =>
      void world.pause().then(() => (world.busy++, setImmediate(() => (world.busy--, run())))),
    respond: () => void (res.writableEnded || res.end()),
    failure: () => world.raised[world.raised.push(new Error(`failure ${world.raised.length}`)) - 1],
    raise() {
      throw world.failure();
    },
    checkDone() {
      if (!res.writableEnded && !res.req.socket.destroyed) world.early++;
    },
    /** A race swallows a failure that comes after it is decided, so its wrapper looks at that one too. */
    async races(go) {
      let gaveUp = false;
      const work = world.resumes(go).catch((error) => {
        if (!gaveUp) throw error;
        world.seen.push(error);
      });
      await Promise.race([work, world.pause().then(() => ((gaveUp = true), world.respond()))]);
    },
    async resumes(go) {
      world.entered++;
      try {
        await go();
        world.checkDone();
      } finally {
        world.resumed++;
      }
    },
  };
  return world;
}

const scenario = fc.record({
  layers: fc.array(
    fc.record({
      kind: fc.constantFrom(
        ...Object.keys(wrappers),
        ...Object.keys(middleware),
        'awaits',
        ...Object.keys(plain),
        ...Object.keys(plain),
      ),
      branch: fc.constantFrom(false, false, false, true),
    }),
    { maxLength: 6, size: 'max' },
  ),
  handler: fc.constantFrom(...Object.keys(handlers)),
  split: fc.nat(6),
  shape: fc.constantFrom('then', 'nested', 'toExpress'),
  delays: fc.array(fc.integer({ min: -6, max: 3 }), { minLength: 1, maxLength: 5 }),
  hangUpAfter: fc.option(fc.nat(6), { freq: 2 }),
});

test.each(
  hosts.flatMap(([name, host]) => [
    [name, host, false],
    [`${name} with a subscriber`, host, true],
  ]),
)(
  'on %s, each wrapper resumes once and each failure is seen or reported once',
  async (_name, host, traced) => {
    if (traced) {
      subscribe('chainware.layer', {
        start: ({ req }) => req.world.open++,
        asyncEnd: ({ req }) => req.world.open--,
        error: ({ req, error }) => req.world.published.push(error),
      });
    }
    let serve;
    const site = await listen((req, res) => serve(req, res));

    await fc.assert(
      fc.asyncProperty(scenario, async ({ layers, handler, split, shape, delays, hangUpAfter }) => {
        let world;
        let closed = false;
        const mounted = shape === 'toExpress' && host !== undefined;
        const made = layers.map(({ kind, branch }) => {
          // The host's routes cannot be run again, so a retry there gets the same failure twice.
          const behave = wrappers[mounted && kind === 'retries' ? 'catches' : kind];
          const wrapper =
            plain[kind] ??
            (behave
              ? (next) => (req, res) => behave(world, () => next(req, res))
              : fromExpress((_req, _res, next) => middleware[kind](world, next)));
          return branch ? when(() => true, wrapper) : wrapper;
        });
        const [outer, inner] = [
          new Chain(...made.slice(0, split)),
          new Chain(...made.slice(split)),
        ];
        const last = (_req, _res, next) => handlers[handler](world, next);
        const stack = mounted
          ? [toExpress(outer), inner.then(last), bubbleErrors()]
          : [shape === 'nested' ? outer.then(inner.then(last)) : outer.extend(inner).then(last)];
        const report = (error) => void (world.seen.push(error), world.respond());
        const app =
          host &&
          stack
            .reduce((each, one) => each.use(one), host())
            .use((error, _req, _res, _next) => report(error));
        serve = (req, res) => {
          world = req.world = createWorld(res, delays);
          res.on('close', () => (closed = true));
          // An error that comes after the error handlers have been passed leaves the app at its end.
          if (app) app(req, res, (error) => error && report(error));
          else stack[0](req, res);
        };

        const hangUp = dial(site);
        await until(() => world);
        if (hangUpAfter !== null) {
          for (let i = 0; i < hangUpAfter; i++) await turn();
          hangUp();
        }
        for (let quiet = 0; quiet < 4; quiet++) {
          await turn();
          await until(() => (closed && world.busy === 0) || (quiet = 0));
        }
        const reported = takeWarnings().map(({ cause }) => cause);
        const messages = (errors) => errors.map((error) => error?.message).sort();
        expect(messages([...world.seen, ...reported])).toEqual(messages(world.raised));
        expect([world.resumed, world.early]).toEqual([world.entered, 0]);
        // Every trace has ended, and every failure was published once.
        if (traced)
          expect([world.open, messages(world.published)]).toEqual([0, messages(world.raised)]);
      }),
      { ...settings, numRuns: settings.numRuns * 4, examples: [[passesOnAfterARace]] },
    );
  },
  timeLimit,
);
