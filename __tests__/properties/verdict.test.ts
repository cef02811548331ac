/** Whatever the functions under a transaction do, the reply, the flags and the commit tell one story. */
import { Chain, toExpress } from 'chainware';
import { recover, timeout, transaction } from 'chainware/wrappers';
import fc from 'fast-check';
import { cleanUp } from '../helpers/cleanup';
import { begin, DEADLINE, GRACE, manualTimers } from '../helpers/cuts';
import { expresses, listen } from '../helpers/hosts';
import { takeWarnings } from '../helpers/process';
import { latch, settle, turn, until } from '../helpers/wait';
import { boom } from '../helpers/wrappers';
import { settings, timeLimit } from './settings';

const scenarios = fc.record({
  host: fc.constantFrom(...expresses.map(([name]) => name)),
  layout: fc.constantFrom('on', 'Router', 'toExpress'),
  middleware: fc.array(fc.constantFrom('sync', 'async', 'callback', 'async, then callback'), {
    maxLength: 2,
  }),
  // A number is a reply with that status.
  actions: fc.array(fc.constantFrom(201, 201, 400, 'wait', 'wait'), { maxLength: 3 }),
  ending: fc.constantFrom(201, 409, 'throw', 'next'),
  onError: fc.constantFrom('none', 'answers', 'redirects', 'silent once sent'),
  commitFails: fc.constantFrom(false, false, true),
  cut: fc.option(fc.tuple(fc.constantFrom('timeout', 'hang-up'), fc.nat(3))),
});

async function play({ host, layout, middleware, actions, ending, onError, commitFails, cut }) {
  const [express, fire, entered] = [new Map(expresses).get(host), manualTimers(), latch()];
  const [lateWrites, flags] = [[], []];
  let [state, pauses, pending, client] = ['open', 0, 0];
  // Express 4 does not show a plain route, so one that has replied and works on cannot be waited for.
  const isSeen = layout === 'on' || host === 'Express 5';

  async function pause(req) {
    pending += 1;
    if (cut && pauses++ === cut[1]) {
      if (cut[0] === 'timeout') fire(DEADLINE);
      else client.destroy();
      await until(() => req.socket.destroyed);
    }
    await settle();
    pending -= 1;
  }
  function query(res, hasReplied) {
    flags.push([res.headersSent, res.writableEnded]);
    if (state !== 'open' && (isSeen || !hasReplied)) lateWrites.push(state);
  }
  const steps = middleware.map((kind) => {
    const goOn = (res, next) => () => (query(res), next());
    return {
      sync: (_req, res, next) => goOn(res, next)(),
      async: (req, res, next) => pause(req).then(goOn(res, next)),
      callback: (req, res, next) => void pause(req).then(goOn(res, next)),
      'async, then callback': (req, res, next) =>
        pause(req).then(() => void pause(req).then(goOn(res, next))),
    }[kind];
  });
  let firstReply;
  async function work(req, res, next) {
    for (const action of [...actions, ending]) {
      query(res, firstReply);
      if (action === 'wait') await pause(req);
      else if (action === 'throw') throw boom;
      else if (action === 'next') next();
      else res.status(action).json({ first: (firstReply ??= action) });
    }
  }
  const handler = (req, res, next) => work(req, res, next).catch(next);
  const errorHandler = (error, _req, res, next) => {
    if (onError === 'none') next(error);
    else if (onError === 'redirects') res.redirect('/sorry');
    else if (onError === 'answers' || !res.headersSent) res.sendStatus(500);
  };

  async function run(use) {
    entered.open();
    const outcome = await use().then(
      () => 'committed',
      () => 'rolled back',
    );
    state = commitFails ? 'rolled back' : outcome;
    await turn();
    if (commitFails) throw boom;
  }
  const chain = new Chain(
    recover({ onError() {} }),
    timeout(DEADLINE),
    transaction(run, { graceMs: GRACE }),
  );
  const app = express().set('env', 'test');
  const route = [...steps, handler, errorHandler];
  if (layout === 'on') chain.on(app).get('/', route);
  else if (layout === 'Router') chain.on(app).use(express.Router().get('/', route));
  else app.use(toExpress(chain)).get('/', route);
  client = begin(await listen(app.use((_req, res) => res.sendStatus(404))));
  let text = '';
  client.on('data', (chunk) => (text += chunk));

  await entered;
  for (let quiet = 0; quiet < 3; await settle()) quiet = pending > 0 ? 0 : quiet + 1;
  await until(() => (fire(GRACE), state !== 'open' && (text !== '' || client.destroyed)));
  const status = Number(text.split(' ')[1]);

  if (status < 400 && state !== 'committed') expect([status, onError]).toEqual([302, 'redirects']);
  if (state === 'committed' && status)
    expect(status).toBe(firstReply ?? (isSeen ? undefined : 302));
  expect(lateWrites).toEqual([]);
  // A discarded reply has to make room for the error, which only work that is not seen can notice.
  for (const flag of isSeen ? [0, 1] : [])
    expect(flags.map((each) => +each[flag]).join('')).not.toMatch('10');
  takeWarnings();
}

test(
  'a success means a commit, no query follows the release, and no flag turns false again',
  () =>
    fc.assert(
      fc.asyncProperty(scenarios, (scenario) => play(scenario).finally(cleanUp)),
      { ...settings, endOnFailure: true },
    ),
  timeLimit,
);
